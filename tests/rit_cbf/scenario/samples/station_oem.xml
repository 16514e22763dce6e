<?xml version="1.0" encoding="UTF-8"?>
<oem id="CCSDS_OEM_VERS" version="2.0">
  <header>
    <CREATION_DATE>2026-03-01T00:00:00</CREATION_DATE>
    <ORIGINATOR>RIT-CBF</ORIGINATOR>
  </header>
  <body>
    <segment>
      <metadata>
        <OBJECT_NAME>STATION</OBJECT_NAME>
        <OBJECT_ID>2026-001A</OBJECT_ID>
        <CENTER_NAME>EARTH</CENTER_NAME>
        <REF_FRAME>EME2000</REF_FRAME>
        <TIME_SYSTEM>UTC</TIME_SYSTEM>
        <START_TIME>2026-03-01T12:00:00.000</START_TIME>
        <STOP_TIME>2026-03-01T12:05:00.000</STOP_TIME>
      </metadata>
      <data>
        <stateVector>
          <EPOCH>2026-03-01T12:00:00.000</EPOCH>
          <X units="km">6778.137</X>
          <Y units="km">0</Y>
          <Z units="km">0</Z>
          <X_DOT units="km/s">0</X_DOT>
          <Y_DOT units="km/s">4.763</Y_DOT>
          <Z_DOT units="km/s">6.01</Z_DOT>
        </stateVector>
        <stateVector>
          <EPOCH>2026-03-01T12:01:00.000</EPOCH>
          <X units="km">6762.5262839</X>
          <Y units="km">285.5605731</Y>
          <Z units="km">360.323125</Z>
          <X_DOT units="km/s">-0.5201573778</X_DOT>
          <Y_DOT units="km/s">4.7520303424</Y_DOT>
          <Z_DOT units="km/s">5.9961583787</Z_DOT>
        </stateVector>
        <stateVector>
          <EPOCH>2026-03-01T12:02:00.000</EPOCH>
          <X units="km">6715.7660397</X>
          <Y units="km">569.805798</Y>
          <Z units="km">718.9865308</Z>
          <X_DOT units="km/s">-1.037918871</X_DOT>
          <Y_DOT units="km/s">4.7191718939</Y_DOT>
          <Z_DOT units="km/s">5.9546972669</Z_DOT>
        </stateVector>
        <stateVector>
          <EPOCH>2026-03-01T12:03:00.000</EPOCH>
          <X units="km">6638.0716488</X>
          <Y units="km">851.4263846</Y>
          <Z units="km">1074.3381423</Z>
          <X_DOT units="km/s">-1.5508996288</X_DOT>
          <Y_DOT units="km/s">4.6645759952</Y_DOT>
          <Z_DOT units="km/s">5.8858076278</Z_DOT>
        </stateVector>
        <stateVector>
          <EPOCH>2026-03-01T12:04:00.000</EPOCH>
          <X units="km">6529.8009776</X>
          <Y units="km">1129.1251316</Y>
          <Z units="km">1424.7411382</Z>
          <X_DOT units="km/s">-2.0567368176</X_DOT>
          <Y_DOT units="km/s">4.5884941063</Y_DOT>
          <Z_DOT units="km/s">5.789806756</Z_DOT>
        </stateVector>
        <stateVector>
          <EPOCH>2026-03-01T12:05:00.000</EPOCH>
          <X units="km">6391.4527298</X>
          <Y units="km">1401.6229011</Y>
          <Z units="km">1768.5814897</Z>
          <X_DOT units="km/s">-2.5531005024</X_DOT>
          <Y_DOT units="km/s">4.4912766489</Y_DOT>
          <Z_DOT units="km/s">5.6671368171</Z_DOT>
        </stateVector>
      </data>
    </segment>
  </body>
</oem>
