# How plugpath tells seedlings in a photo, for one crop, age, substrate and light.
version: 2                  # The format of this file. A higher number needs a newer plugpath.
leaf_hue_degrees: 180       # What sets leaves apart: 180 green, 90 yellow, 0 red.
lightness_power: 1.5        # Above 0 if leaves are lighter than the substrate.
reach: 0.45                 # How far from a cell's centre leaves count, in cell widths.
plant_from: 0.53            # A plant has this share of the usual leaf colour, or more.
weak_under: 0.03            # A plant under this share of the usual leaf area is weak.
usual_leaf_colour: 0.01     # Stands in when a tray has too few plants to show it.
usual_leaf_area:            # As a share of a cell. If blank, that of each tray's own plants.

# The walls' linear red, green and blue under the line's light.
light:
  wall_colour: [0.8248, 0.8248, 0.8248]
  white_walls: true
  monochrome: true

# How each tray looks, and how much the lens bends its rows.
trays:
- rows: 5
  cols: 14
  photo_size: [840, 300]
  corners: [0.0, 0.0, 840.0, 0.0, 840.0, 300.0, 0.0, 300.0]
  lens: 0.0
  closed_ends: []
  open_ends: []
  cell: XQBbAFcAVgBXAFcAVgBUAFQAVgBXAFcAVgBXAFoAXQBbAEQAIQATABIAEgAPAAsACwAPABIAEgAS
    AB8AQgBbAFkAIgDYAMYAxQDFAMQAwwDDAMUAxQDEAMUA1gAcAFgAWQAVAMcAuAC4ALsAvgDBAMIA wAC7ALcAtwDFAA8AVwBaABcAxgC4ALsAxADOANgA3ADUAMUAugC3AMQAEABZAFsAGADGALoAwQDV
    AOsA+gD8AO8A1wDEALsAxQASAFoAWgAWAMcAwADNAOkABQAXABYABADnAM8AwADFABAAWQBZABMA xwDEANcA9gAUACUAJgAUAPQA1gDCAMMADABYAFkAEwDFAMIA2AD4ABUAJAAmABkA+wDZAMEAwgAM
    AFgAWgAWAMUAvQDQAO4ABgASABUADADzANYAwADDAA8AWQBbABcAxgC6AMUA2gDsAPMA8wDsANwA yAC8AMQAEgBaAFoAFgDFALcAuwDHANEA1ADQAMoAwwC8ALgAwwARAFkAWQAVAMYAtwC3ALwAwADB
    AL4AugC4ALcAuADEABAAWABZACIA1wDFAMQAxgDFAMMAwgDCAMIAwwDFANQAHABYAFsARAAhABIA EQARAA8ACgAKAA0AEAAQABEAHgBCAFsAXgBbAFcAVgBXAFcAVgBUAFQAVgBXAFcAVgBXAFoAXQA=

# This judges the cells. Delete it to use the thresholds above.
classifier:
  usual: {light_spot_core: 69.99, light_spot_middle: 69.99, light_mean_core: 46.7,
    light_mean_middle: 34.88}
  healthy: {bias: -10.91, light_spot_core: 1.328, light_spot_middle: 3.571, light_mean_core: 3.695,
    light_mean_middle: 5.162}
  weak: {bias: -10.41, light_spot_core: 1.73, light_spot_middle: 5.445, light_mean_core: 3.687,
    light_mean_middle: 6.208}
