<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS 3 asks a peer for each type that it does not know, and holds back the discovery of
     that endpoint until the answer. In 3.2 the thread that takes the answers can crash the process.
     ROS 2 matches types by name, and describes them through a service of its own. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="rit_cbf" is_default_profile="true">
    <rtps>
      <propertiesPolicy>
        <properties>
          <property>
            <name>fastdds.type_propagation</name>
            <value>disabled</value>
          </property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
</profiles>
