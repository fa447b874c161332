# The keys of format version 1 that came with release cba4bd0. Never change this file.
version: 1
language: nl
plc:
  protocol: opcua
  host: 127.0.0.1
  connect_timeout_seconds: 45
  opcua:
    security: sign
    preset: codesys
    device: Transplanter
    scope: Line
machine:
  home_mm: {x: 0, y: 0}
  waste_bin_mm: {x: 300, y: 0}
  axis_limits_mm: {x: {min: 0, max: 600}, y: {min: -125, max: 500}}
  speed_mm_per_second: 500
  action_seconds: {pick: 0.6, place: 0.6, cull: 0.6, discard: 0.3}
  grippers: {1: {offset_mm: {x: 0, y: 0}}, 2: {offset_mm: {x: 0, y: 125}}}
  simultaneous: {tolerance_mm: 1}
tray_types:
  200-wide: {rows: 10, cols: 20, pitch_mm: 25}
recipes:
  2:
    empty_cells: cull
    expected_gap_percent: {min: 2, max: 40}
    mix_lots: false
    supply:
      tray_type: 128
      first_cell_mm: {x: 15.625, y: 484.375}
      end_of_first_row_mm: {x: 234.375, y: 484.375}
      end_of_first_column_mm: {x: 15.625, y: 15.625}
    target:
      tray_type: 200-wide
      first_cell_mm: {x: 362.5, y: 12.5}
      end_of_first_row_mm: {x: 362.5, y: 487.5}
      end_of_first_column_mm: {x: 587.5, y: 12.5}
guards:
  gripper_failures: 8
  dropped_plugs: false
  unlikely_targets: false
  empty_supplies: false
  gap_margin_percent: 20
  repeated_pictures: false
  unreadable_tries: 5
  known_cells: false
  old_supply: false
  doubted_trays: 3
vision:
  source: http
  retrigger_seconds: 5
  unlisted_cells: healthy
  http: {form_field: result}
  tcp:
    login:
      user: admin
      password: {env: CAMERA_PASSWORD}
      user_prompt: "Name:"
      password_prompt: "Key:"
      accepted: User Logged In
  mqtt: {client_id: transplanter-2}
  folder: {subfolders: true, endings: [csv, none], check_file_times: false}
  doubted_photos: {folder: doubted, max_megabytes: 50}
simulator:
  target_gap_percent: {min: 100, max: 100}
  trays_per_lot: 40
  substrate_in_empty_cells: true
  program: plc/plugpath.st
  latency_ms: 20
  server:
    fragments_replies: true
    secure_channel_seconds: 3
    max_nodes_per_call: 20
    announces_max_nodes: false
    arrays_by_element: true
