cmake_minimum_required(VERSION 3.21)
project(mim_ros C CXX)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
option(MIM_INTERFACES_ONLY "Leave the Python package and its core to setup.py" OFF)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)
find_package(trajectory_msgs REQUIRED)
find_package(Python3 REQUIRED COMPONENTS Interpreter Development.Module)

file(GLOB interfaces RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS
  msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces}
  DEPENDENCIES geometry_msgs std_msgs trajectory_msgs)

# The ROS wheels export include paths of the machine that built them.
get_directory_property(imported IMPORTED_TARGETS)
list(FILTER imported INCLUDE REGEX "__rosidl_generator_py$")
set_property(TARGET ${imported} ${PROJECT_NAME}__rosidl_generator_py
  PROPERTY INTERFACE_INCLUDE_DIRECTORIES "")

if(NOT MIM_INTERFACES_ONLY)
  set(package "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}")
  file(GLOB_RECURSE declarations RELATIVE ${PROJECT_SOURCE_DIR}/mim_ros CONFIGURE_DEPENDS
    mim_ros/*.pxd)
  list(TRANSFORM declarations REPLACE "/.*" "" OUTPUT_VARIABLE layers)
  list(REMOVE_DUPLICATES layers)
  foreach(layer ${layers})
    # The script itself notices whether any source has changed.
    add_custom_target(translate_${layer} BYPRODUCTS ${layer}.cpp COMMAND Python3::Interpreter
      ${PROJECT_SOURCE_DIR}/tools/bundle.py ${layer} ${PROJECT_BINARY_DIR})
    Python3_add_library(compiled_${layer} MODULE WITH_SOABI ${PROJECT_BINARY_DIR}/${layer}.cpp)
    add_dependencies(compiled_${layer} translate_${layer})
    set_target_properties(compiled_${layer} PROPERTIES
      OUTPUT_NAME compiled LIBRARY_OUTPUT_DIRECTORY ${layer})
    target_compile_options(compiled_${layer} PRIVATE
      -O3 -fno-math-errno -fno-trapping-math -fno-tree-vectorize)
    install(TARGETS compiled_${layer} DESTINATION ${package}/${layer})
  endforeach()

  # msg/, srv/ and action/ in the source tree are left by an editable pip install.
  install(DIRECTORY mim_ros/ DESTINATION ${package} FILES_MATCHING PATTERN "*.py" PATTERN "py.typed"
    PATTERN "__pycache__" EXCLUDE REGEX "/mim_ros/(msg|srv|action)(/|$)" EXCLUDE)
  # rosidl installs an empty __init__.py, which CMake keeps if the timestamps are equal. With
  # --symlink-install it is a link, so remove it before writing.
  install(CODE "
    set(init \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${package}/__init__.py\")
    file(REMOVE \"\${init}\")
    file(COPY_FILE \"${PROJECT_SOURCE_DIR}/mim_ros/__init__.py\" \"\${init}\")")
  install(PROGRAMS scripts/mim DESTINATION bin)
  install(PROGRAMS scripts/mim_node scripts/mock_arm DESTINATION lib/${PROJECT_NAME})
  install(DIRECTORY launch config description DESTINATION share/${PROJECT_NAME} PATTERN "__pycache__" EXCLUDE)

  if(BUILD_TESTING)
    find_package(ament_cmake_pytest REQUIRED)
    # The tests import the installed package. In the source folder, Python would find the
    # uncompiled one first.
    ament_add_pytest_test(pytest test WORKING_DIRECTORY ${PROJECT_BINARY_DIR} TIMEOUT 3600)
  endif()
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
