# mim run examples/pick_and_place.yaml --plot way.png
config: ../config/demo.yaml
urdf: ../description/arm.urdf
tool_frame: link7

start: [0.0, 0.0, 0.0, -1.57, 0.0, 1.57, 0.0]  # the tool points down
moves:
  - {id: above the part, line: [0.4, -0.25, 0.4], speed: 0.6, blend: 0.05}
  - {id: pick, line: [0.4, -0.25, 0.25], speed: 0.25, dwell: 0.3}
  - {id: lift, line: [0.4, -0.25, 0.4], speed: 0.25, blend: 0.05}
  - id: swing over
    arc: [0.4, 0.25, 0.4]
    via: [0.48, 0.0, 0.4]
    rpy: [!degrees 180, 0, !degrees 225]
    speed: 0.6
    blend: 0.05
  - {id: place, line: [0.4, 0.25, 0.25], speed: 0.25, dwell: 0.3}
  - {id: retreat, line: [0.4, 0.25, 0.4], speed: 0.25, blend: 0.05}
  - {id: home, joint: [0.0, 0.0, 0.0, -1.57, 0.0, 1.57, 0.0]}
