// A Yosys techmap. nextpnr's router never finishes if a carry cell has the same net on both inputs. The carry out of
// such a cell is that net, whatever comes in, so a wire replaces it.

module SB_CARRY (output CO, input I0, I1, CI);
    parameter _TECHMAP_CONNMAP_I0_ = 0;
    parameter _TECHMAP_CONNMAP_I1_ = 0;
    wire _TECHMAP_FAIL_ = _TECHMAP_CONNMAP_I0_ != _TECHMAP_CONNMAP_I1_;
    assign CO = I0;
endmodule
