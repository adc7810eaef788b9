OPENQASM 3.0;
// register x_ is "x"
// register pi_ is "pi"
include "stdgates.inc";
gate symmetrize_0_2_1_2 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7 {
  x _gate_q_6;
  cx _gate_q_6, _gate_q_2;
  ry(pi/2) _gate_q_7;
  cx _gate_q_6, _gate_q_7;
  ry(-pi/2) _gate_q_7;
  cx _gate_q_6, _gate_q_7;
  cx _gate_q_7, _gate_q_6;
  cswap _gate_q_7, _gate_q_0, _gate_q_2;
  cswap _gate_q_7, _gate_q_1, _gate_q_3;
  cx _gate_q_0, _gate_q_7;
  x _gate_q_6;
  cx _gate_q_6, _gate_q_5;
  ry(pi/4) _gate_q_7;
  cx _gate_q_6, _gate_q_7;
  ry(-pi/4) _gate_q_7;
  cx _gate_q_6, _gate_q_7;
  cx _gate_q_7, _gate_q_6;
  cswap _gate_q_7, _gate_q_0, _gate_q_4;
  cswap _gate_q_7, _gate_q_1, _gate_q_5;
  cx _gate_q_1, _gate_q_7;
  ry(pi/2) _gate_q_7;
  cx _gate_q_6, _gate_q_7;
  ry(-pi/2) _gate_q_7;
  cx _gate_q_6, _gate_q_7;
  cx _gate_q_7, _gate_q_6;
  cswap _gate_q_7, _gate_q_2, _gate_q_4;
  cswap _gate_q_7, _gate_q_3, _gate_q_5;
  cx _gate_q_3, _gate_q_7;
}
gate qram _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7, _gate_q_8 {
  x _gate_q_5;
  cx _gate_q_1, _gate_q_6;
  cx _gate_q_6, _gate_q_5;
  ccx _gate_q_0, _gate_q_5, _gate_q_7;
  cx _gate_q_0, _gate_q_8;
  cx _gate_q_7, _gate_q_8;
  cx _gate_q_7, _gate_q_5;
  cx _gate_q_8, _gate_q_6;
  cswap _gate_q_7, _gate_q_3, _gate_q_2;
  cswap _gate_q_6, _gate_q_4, _gate_q_2;
}
gate qram_0 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7, _gate_q_8 {
  cswap _gate_q_7, _gate_q_3, _gate_q_2;
  cswap _gate_q_6, _gate_q_4, _gate_q_2;
  cx _gate_q_8, _gate_q_6;
  cx _gate_q_7, _gate_q_5;
  cx _gate_q_7, _gate_q_8;
  cx _gate_q_0, _gate_q_8;
  ccx _gate_q_0, _gate_q_5, _gate_q_7;
  cx _gate_q_6, _gate_q_5;
  cx _gate_q_1, _gate_q_6;
  x _gate_q_5;
}
gate qram_1 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7, _gate_q_8, _gate_q_9, _gate_q_10, _gate_q_11 {
  x _gate_q_8;
  cx _gate_q_1, _gate_q_9;
  cx _gate_q_9, _gate_q_8;
  ccx _gate_q_0, _gate_q_8, _gate_q_10;
  cx _gate_q_0, _gate_q_11;
  cx _gate_q_10, _gate_q_11;
  cx _gate_q_10, _gate_q_8;
  cx _gate_q_11, _gate_q_9;
  ccx _gate_q_10, _gate_q_4, _gate_q_2;
  ccx _gate_q_10, _gate_q_5, _gate_q_3;
  ccx _gate_q_9, _gate_q_6, _gate_q_2;
  ccx _gate_q_9, _gate_q_7, _gate_q_3;
  cx _gate_q_11, _gate_q_9;
  cx _gate_q_10, _gate_q_8;
  cx _gate_q_10, _gate_q_11;
  cx _gate_q_0, _gate_q_11;
  ccx _gate_q_0, _gate_q_8, _gate_q_10;
  cx _gate_q_9, _gate_q_8;
  cx _gate_q_1, _gate_q_9;
  x _gate_q_8;
}
gate qram_2 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7, _gate_q_8 {
  x _gate_q_5;
  cx _gate_q_1, _gate_q_6;
  cx _gate_q_6, _gate_q_5;
  ccx _gate_q_0, _gate_q_5, _gate_q_7;
  cx _gate_q_0, _gate_q_8;
  cx _gate_q_7, _gate_q_8;
  cx _gate_q_7, _gate_q_5;
  cx _gate_q_8, _gate_q_6;
  ccx _gate_q_7, _gate_q_3, _gate_q_2;
  ccx _gate_q_6, _gate_q_4, _gate_q_2;
}
gate qram_3 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7, _gate_q_8 {
  ccx _gate_q_6, _gate_q_4, _gate_q_2;
  ccx _gate_q_7, _gate_q_3, _gate_q_2;
}
gate qram_4 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7, _gate_q_8 {
  cswap _gate_q_6, _gate_q_4, _gate_q_2;
  cswap _gate_q_7, _gate_q_3, _gate_q_2;
}
gate qram_5 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7, _gate_q_8 {
  cswap _gate_q_6, _gate_q_4, _gate_q_2;
  cswap _gate_q_7, _gate_q_3, _gate_q_2;
  cx _gate_q_8, _gate_q_6;
  cx _gate_q_7, _gate_q_5;
  cx _gate_q_7, _gate_q_8;
  cx _gate_q_0, _gate_q_8;
  ccx _gate_q_0, _gate_q_5, _gate_q_7;
  cx _gate_q_6, _gate_q_5;
  cx _gate_q_1, _gate_q_6;
  x _gate_q_5;
}
gate tower_main_56044151e0ee _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4, _gate_q_5, _gate_q_6, _gate_q_7, _gate_q_8, _gate_q_9, _gate_q_10, _gate_q_11, _gate_q_12, _gate_q_13, _gate_q_14, _gate_q_15, _gate_q_16, _gate_q_17, _gate_q_18, _gate_q_19, _gate_q_20, _gate_q_21 {
  swap _gate_q_19, _gate_q_5;
  swap _gate_q_20, _gate_q_6;
  qram _gate_q_19, _gate_q_20, _gate_q_5, _gate_q_7, _gate_q_9, _gate_q_15, _gate_q_16, _gate_q_17, _gate_q_18;
  qram_0 _gate_q_19, _gate_q_20, _gate_q_2, _gate_q_7, _gate_q_9, _gate_q_15, _gate_q_16, _gate_q_17, _gate_q_18;
  cx _gate_q_0, _gate_q_21;
  cx _gate_q_1, _gate_q_21;
  x _gate_q_0;
  qram_1 _gate_q_0, _gate_q_21, _gate_q_3, _gate_q_4, _gate_q_11, _gate_q_12, _gate_q_13, _gate_q_14, _gate_q_15, _gate_q_16, _gate_q_17, _gate_q_18;
  x _gate_q_0;
  cx _gate_q_1, _gate_q_21;
  cx _gate_q_0, _gate_q_21;
  qram_2 _gate_q_19, _gate_q_20, _gate_q_21, _gate_q_7, _gate_q_9, _gate_q_15, _gate_q_16, _gate_q_17, _gate_q_18;
  ccx _gate_q_3, _gate_q_21, _gate_q_4;
  cx _gate_q_21, _gate_q_4;
  cx _gate_q_21, _gate_q_3;
  qram_3 _gate_q_19, _gate_q_20, _gate_q_21, _gate_q_7, _gate_q_9, _gate_q_15, _gate_q_16, _gate_q_17, _gate_q_18;
  qram_4 _gate_q_19, _gate_q_20, _gate_q_2, _gate_q_7, _gate_q_9, _gate_q_15, _gate_q_16, _gate_q_17, _gate_q_18;
  qram_5 _gate_q_19, _gate_q_20, _gate_q_5, _gate_q_7, _gate_q_9, _gate_q_15, _gate_q_16, _gate_q_17, _gate_q_18;
  swap _gate_q_20, _gate_q_6;
  swap _gate_q_19, _gate_q_5;
}
qubit[2] x_;
qubit[1] pi_;
qubit[2] result;
qubit[6] heap;
qubit[4] static;
qubit[7] scratch;
symmetrize_0_2_1_2 heap[0], heap[1], heap[2], heap[3], heap[4], heap[5], scratch[0], scratch[1];
x static[1];
x static[2];
x static[3];
x x_[0];
x pi_[0];
tower_main_56044151e0ee x_[0], x_[1], pi_[0], result[0], result[1], heap[0], heap[1], heap[2], heap[3], heap[4], heap[5], static[0], static[1], static[2], static[3], scratch[0], scratch[1], scratch[2], scratch[3], scratch[4], scratch[5], scratch[6];
