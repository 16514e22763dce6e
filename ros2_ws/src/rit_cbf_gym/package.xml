<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>rit_cbf_gym</name>
  <version>0.3.0</version>
  <description>Any scenario as a Gymnasium environment, behind the filter.</description>
  <maintainer email="maintainers@users.noreply.ritcbf.example">rit-cbf maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>orbit_sim</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>rit_cbf</exec_depend>

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
