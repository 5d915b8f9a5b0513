; The tables of FFT8, and its shuffle.

; A pass finds its factors at the indices from 2 half - 1 down to half.
.macro TWIDDLES function
        .word   0
        .table  i, 1, coef({function}(pi * (0 - i) / 1))
        .table  i, 2, coef({function}(pi * (1 - i) / 2))
        .table  i, 4, coef({function}(pi * (3 - i) / 4))
        .table  i, 8, coef({function}(pi * (7 - i) / 8))
        .table  i, 16, coef({function}(pi * (15 - i) / 16))
        .table  i, 32, coef({function}(pi * (31 - i) / 32))
        .table  i, 64, coef({function}(pi * (63 - i) / 64))
        .table  i, 128, coef({function}(pi * (127 - i) / 128))
.endm
cosines:        TWIDDLES cos
sines:          TWIDDLES sin

reals:          .space 256
imaginaries:    .space 256

; Put the pairs at WORK1 in bit-reversed order, by way of program memory, which can address them so.
.macro SHUFFLE
        READ    P0, P1
        WRITE   P2, P2
        LOAD    #WORK1 -> P0
        TIMES   X, #256, @out
        STORE   MA -> reals[X]
        STORE   MA -> imaginaries[X]
        AGAIN   X, @out
        LOAD    #WORK1 -> P2
        TIMES   X, #256, @back
        LOAD    reals[XR] -> MA
        LOAD    imaginaries[XR] -> MA
        AGAIN   X, @back
.endm
