name: test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  wheels:
    runs-on: ubuntu-24.04
    strategy:
      fail-fast: false
      matrix:
        ros: [jazzy, kilted]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make test ROS=${{ matrix.ros }}

  colcon:
    runs-on: ubuntu-24.04
    container: ros:${{ matrix.ros }}
    strategy:
      fail-fast: false
      matrix:
        ros: [humble, jazzy, kilted]
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/mim_ros
      - name: Install the dependencies
        run: |
          apt-get update
          rosdep update --rosdistro ${{ matrix.ros }}
          rosdep install -y --from-paths src --ignore-src --rosdistro ${{ matrix.ros }}
          apt-get install -y python3-pip
      - name: Get Cython 3, which Ubuntu 22.04 lacks
        if: matrix.ros == 'humble'
        run: pip install "cython>=3.0.8"
      - name: Build
        run: |
          source /opt/ros/${{ matrix.ros }}/setup.bash
          colcon build
      - name: Test the installed package
        run: |
          source install/setup.bash
          mim demo
          colcon test --event-handlers console_direct+ --return-code-on-test-failure
