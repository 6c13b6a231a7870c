"""What a run leaves behind besides its timeline: a chart and a VCD file."""
