"""Static timing of a routed design, including the cells that nextpnr leaves out."""
