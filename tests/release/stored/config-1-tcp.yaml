# The keys of format version 1 that config-1-guards.yaml has no room for. Never change this file.
version: 1
plc:
  protocol: opcua
  host: 127.0.0.1
  opcua: {security: none, namespace_uri: "urn:line", node_id_template: "Line.{block}.{tag}"}
machine:
  home_mm: {x: 0, y: 0}
  waste_bin_mm: {x: 300, y: 0}
  axis_limits_mm: {x: {min: 0, max: 600}, y: {min: 0, max: 500}}
  speed_mm_per_second: 500
  action_seconds: {pick: 0.6, place: 0.6, cull: 0.6, discard: 0.3}
tray_types:
  200-wide: {rows: 10, cols: 20, pitch_mm: [25, 25]}
recipes:
  2:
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
vision:
  source: tcp
  scan_order: rows
  tcp:
    header: [kind, tray, lot]
    login: {password: {file: camera-password.txt}}
