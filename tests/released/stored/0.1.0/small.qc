.v x_0 x_1 pi_0 result_0 result_1 heap_0 heap_1 heap_2 heap_3 heap_4 heap_5 static_0 static_1 static_2 static_3 scratch_0 scratch_1 scratch_2 scratch_3 scratch_4 scratch_5 scratch_6

BEGIN
X heap_0
X heap_3
X static_1
X static_2
X static_3
X x_0
X pi_0
tof scratch_4 heap_0
tof heap_0 scratch_4
tof scratch_4 heap_0
tof scratch_5 heap_1
tof heap_1 scratch_5
tof scratch_5 heap_1
X scratch_0
tof scratch_5 scratch_1
tof scratch_1 scratch_0
tof scratch_4 scratch_0 scratch_2
tof scratch_4 scratch_3
tof scratch_2 scratch_3
tof scratch_2 scratch_0
tof scratch_3 scratch_1
tof heap_0 heap_2
tof scratch_2 heap_2 heap_0
tof heap_0 heap_2
tof heap_0 heap_4
tof scratch_1 heap_4 heap_0
tof heap_0 heap_4
tof pi_0 heap_2
tof scratch_2 heap_2 pi_0
tof pi_0 heap_2
tof pi_0 heap_4
tof scratch_1 heap_4 pi_0
tof pi_0 heap_4
tof scratch_3 scratch_1
tof scratch_2 scratch_0
tof scratch_2 scratch_3
tof scratch_4 scratch_3
tof scratch_4 scratch_0 scratch_2
tof scratch_1 scratch_0
tof scratch_5 scratch_1
X scratch_0
tof x_0 scratch_6
tof x_1 scratch_6
X x_0
X scratch_0
tof scratch_6 scratch_1
tof scratch_1 scratch_0
tof x_0 scratch_0 scratch_2
tof x_0 scratch_3
tof scratch_2 scratch_3
tof scratch_2 scratch_0
tof scratch_3 scratch_1
tof scratch_2 static_0 result_0
tof scratch_2 static_1 result_1
tof scratch_1 static_2 result_0
tof scratch_1 static_3 result_1
tof scratch_3 scratch_1
tof scratch_2 scratch_0
tof scratch_2 scratch_3
tof x_0 scratch_3
tof x_0 scratch_0 scratch_2
tof scratch_1 scratch_0
tof scratch_6 scratch_1
X scratch_0
X x_0
tof x_1 scratch_6
tof x_0 scratch_6
X scratch_0
tof scratch_5 scratch_1
tof scratch_1 scratch_0
tof scratch_4 scratch_0 scratch_2
tof scratch_4 scratch_3
tof scratch_2 scratch_3
tof scratch_2 scratch_0
tof scratch_3 scratch_1
tof scratch_2 heap_2 scratch_6
tof scratch_1 heap_4 scratch_6
tof result_0 scratch_6 result_1
tof scratch_6 result_1
tof scratch_6 result_0
tof scratch_1 heap_4 scratch_6
tof scratch_2 heap_2 scratch_6
tof pi_0 heap_4
tof scratch_1 heap_4 pi_0
tof pi_0 heap_4
tof pi_0 heap_2
tof scratch_2 heap_2 pi_0
tof pi_0 heap_2
tof heap_0 heap_4
tof scratch_1 heap_4 heap_0
tof heap_0 heap_4
tof heap_0 heap_2
tof scratch_2 heap_2 heap_0
tof heap_0 heap_2
tof scratch_3 scratch_1
tof scratch_2 scratch_0
tof scratch_2 scratch_3
tof scratch_4 scratch_3
tof scratch_4 scratch_0 scratch_2
tof scratch_1 scratch_0
tof scratch_5 scratch_1
X scratch_0
tof scratch_5 heap_1
tof heap_1 scratch_5
tof scratch_5 heap_1
tof scratch_4 heap_0
tof heap_0 scratch_4
tof scratch_4 heap_0
END
