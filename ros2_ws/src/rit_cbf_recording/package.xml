<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>rit_cbf_recording</name>
  <version>0.3.0</version>
  <description>Run folders, bags and reports, and the nodes that record them.</description>
  <maintainer email="maintainers@users.noreply.ritcbf.example">rit-cbf maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>mcap-ros2-support</exec_depend>  <!-- The rosdep key that brings mcap. -->
  <exec_depend>orbit_sim</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <!-- Reports need plotly too, which has no rosdep key: pip install plotly -->
  <exec_depend>python3-rosbags-pip</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-tqdm</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>python3-zstandard</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rit_cbf</exec_depend>
  <exec_depend>rit_cbf_msgs</exec_depend>
  <exec_depend>rit_cbf_ros</exec_depend>

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
