// A Yosys techmap. nextpnr has delays for Gowin's LUT4 only, and drops any path through a smaller LUT from placement
// and from its report. They are all the same silicon, so each becomes a LUT4 that ignores its spare inputs.

module LUT1 #(parameter [1:0] INIT = 0) (output F, input I0);
    LUT4 #(.INIT({8{INIT}})) _TECHMAP_REPLACE_ (.F(F), .I0(I0));
endmodule

module LUT2 #(parameter [3:0] INIT = 0) (output F, input I0, I1);
    LUT4 #(.INIT({4{INIT}})) _TECHMAP_REPLACE_ (.F(F), .I0(I0), .I1(I1));
endmodule

module LUT3 #(parameter [7:0] INIT = 0) (output F, input I0, I1, I2);
    LUT4 #(.INIT({2{INIT}})) _TECHMAP_REPLACE_ (.F(F), .I0(I0), .I1(I1), .I2(I2));
endmodule
