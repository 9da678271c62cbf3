<?xml version="1.0"?>
<!-- A seven-joint arm of simple shapes, with the limits of config/demo.yaml. -->
<robot name="mim_arm">
  <material name="shell"><color rgba="0.9 0.9 0.92 1"/></material>
  <material name="hub"><color rgba="0.95 0.45 0.1 1"/></material>
  <link name="base">
    <visual><origin xyz="0 0 0.06"/><geometry><cylinder radius="0.09" length="0.12"/></geometry><material name="shell"/></visual>
  </link>

  <joint name="joint1" type="revolute">
    <parent link="base"/><child link="link1"/><origin xyz="0 0 0.12"/><axis xyz="0 0 1"/>
    <limit lower="-2.9" upper="2.9" velocity="2" effort="90"/>
  </joint>
  <link name="link1">
    <inertial><origin xyz="0 0 0.08"/><mass value="3.0"/><inertia ixx="0.0096" iyy="0.0096" izz="0.0063" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.08"/><geometry><cylinder radius="0.065" length="0.16"/></geometry><material name="shell"/></visual>
  </link>

  <joint name="joint2" type="revolute">
    <parent link="link1"/><child link="link2"/><origin xyz="0 0 0.16"/><axis xyz="0 1 0"/>
    <limit lower="-1.76" upper="1.76" velocity="2" effort="120"/>
  </joint>
  <link name="link2">
    <inertial><origin xyz="0 0 0.085"/><mass value="3.0"/><inertia ixx="0.0099" iyy="0.0099" izz="0.0054" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.085"/><geometry><cylinder radius="0.06" length="0.17"/></geometry><material name="shell"/></visual>
    <visual><geometry><sphere radius="0.074"/></geometry><material name="hub"/></visual>
  </link>

  <joint name="joint3" type="revolute">
    <parent link="link2"/><child link="link3"/><origin xyz="0 0 0.17"/><axis xyz="0 0 1"/>
    <limit lower="-2.9" upper="2.9" velocity="2" effort="90"/>
  </joint>
  <link name="link3">
    <inertial><origin xyz="0 0 0.08"/><mass value="2.5"/><inertia ixx="0.0072" iyy="0.0072" izz="0.0038" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.08"/><geometry><cylinder radius="0.055" length="0.16"/></geometry><material name="shell"/></visual>
  </link>

  <joint name="joint4" type="revolute">
    <parent link="link3"/><child link="link4"/><origin xyz="0 0 0.16"/><axis xyz="0 -1 0"/>
    <limit lower="-3.07" upper="-0.07" velocity="2" effort="90"/>
  </joint>
  <link name="link4">
    <inertial><origin xyz="0 0 0.09"/><mass value="2.2"/><inertia ixx="0.0073" iyy="0.0073" izz="0.0028" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.09"/><geometry><cylinder radius="0.05" length="0.18"/></geometry><material name="shell"/></visual>
    <visual><geometry><sphere radius="0.064"/></geometry><material name="hub"/></visual>
  </link>

  <joint name="joint5" type="revolute">
    <parent link="link4"/><child link="link5"/><origin xyz="0 0 0.18"/><axis xyz="0 0 1"/>
    <limit lower="-2.9" upper="2.9" velocity="2.5" effort="30"/>
  </joint>
  <link name="link5">
    <inertial><origin xyz="0 0 0.09"/><mass value="1.6"/><inertia ixx="0.0051" iyy="0.0051" izz="0.0016" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.09"/><geometry><cylinder radius="0.045" length="0.18"/></geometry><material name="shell"/></visual>
  </link>

  <joint name="joint6" type="revolute">
    <parent link="link5"/><child link="link6"/><origin xyz="0 0 0.18"/><axis xyz="0 1 0"/>
    <limit lower="-0.02" upper="3.75" velocity="2.5" effort="30"/>
  </joint>
  <link name="link6">
    <inertial><origin xyz="0 0 0.045"/><mass value="1.1"/><inertia ixx="0.0012" iyy="0.0012" izz="0.0009" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.045"/><geometry><cylinder radius="0.04" length="0.09"/></geometry><material name="shell"/></visual>
    <visual><geometry><sphere radius="0.054"/></geometry><material name="hub"/></visual>
  </link>

  <joint name="joint7" type="revolute">
    <parent link="link6"/><child link="link7"/><origin xyz="0 0 0.09"/><axis xyz="0 0 1"/>
    <limit lower="-2.9" upper="2.9" velocity="2.5" effort="15"/>
  </joint>
  <link name="link7">
    <inertial><origin xyz="0 0 0.05"/><mass value="0.6"/><inertia ixx="0.0006" iyy="0.0006" izz="0.0002" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.05"/><geometry><cylinder radius="0.025" length="0.1"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0 0.1"/><geometry><box size="0.11 0.03 0.03"/></geometry><material name="hub"/></visual>
  </link>

  <ros2_control name="arm" type="system">
    <hardware><plugin>mock_components/GenericSystem</plugin><param name="calculate_dynamics">true</param></hardware>
    <joint name="joint1">
      <command_interface name="position"/><state_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">0</param></state_interface>
    </joint>
    <joint name="joint2">
      <command_interface name="position"/><state_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">-0.6</param></state_interface>
    </joint>
    <joint name="joint3">
      <command_interface name="position"/><state_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">0</param></state_interface>
    </joint>
    <joint name="joint4">
      <command_interface name="position"/><state_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">-2.2</param></state_interface>
    </joint>
    <joint name="joint5">
      <command_interface name="position"/><state_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">0</param></state_interface>
    </joint>
    <joint name="joint6">
      <command_interface name="position"/><state_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">1.6</param></state_interface>
    </joint>
    <joint name="joint7">
      <command_interface name="position"/><state_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">0.8</param></state_interface>
    </joint>
  </ros2_control>
</robot>
