<?xml version="1.0" encoding="UTF-8"?>
<opm id="CCSDS_OPM_VERS" version="2.0">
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
      </data>
    </segment>
  </body>
</opm>
