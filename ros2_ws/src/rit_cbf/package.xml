<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>rit_cbf</name>
  <version>0.3.0</version>
  <description>The safety filter and the scenario model, free of ROS.</description>
  <maintainer email="maintainers@users.noreply.ritcbf.example">rit-cbf maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>python3-numpy</exec_depend>
  <!-- Needed too, but rosdep has no key for OSQP, and its Numba and pydantic may be too old:
       pip install numba osqp 'pydantic>=2.7' -->
  <!-- Only for orbit files and dated contacts: pip install ccsds-ndm-py pyerfa sgp4 -->
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-yaml</exec_depend>

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
