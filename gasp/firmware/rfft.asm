; RFFT: bins 0 to 256 of the 512 real values at WORK1, as (real, imaginary) pairs at WORK2.
; With Z the transform of the values taken as pairs, and s and c the sine and cosine of k pi / 256,
;       X[k] = ((1 - s - jc) Z[k] + (1 + s + jc) conj Z[256 - k]) / 2.

real:           .word 0
mirror_real:    .word 0
mirror_imaginary: .word 0
; Indexed by 256 - k.
less:           .table i, 257, word(8192 - round(8192 * sin(pi * (256 - i) / 256)), 8)
more:           .table i, 257, word(8192 + round(8192 * sin(pi * (256 - i) / 256)), 8)
half_cosines:   .table i, 257, coef(cos(pi * (256 - i) / 256) / 2)

RFFT:   CALL    FFT8
        READ    P0, P0
        WRITE   P2, P2
        LOAD    #WORK1 -> P0
        LOAD    #WORK1 + 512 -> P2
        MOV     MA => MA                ; Z[256] is Z[0]
        READ    P0, P1
        LOAD    #WORK1 -> P0
        LOAD    #SCRATCH -> P2
        MINUS   #WORK1 + 514, #2        ; no pointer counts down, so the ALU does
        TIMES   X, #257, @bin
        SET     ALU -> P1
        MOV     ALU -> I
        STORE   MA -> real
        STORE   MA -> imaginary
        STORE   MB -> mirror_real
        STORE   MB -> mirror_imaginary
        LOAD    less[X] -> MX
        LOAD    real -> MY
        LOAD    more[X] -> MX
        LOAD    mirror_real -> MADD
        LOAD    half_cosines[X] -> MX
        LOAD    imaginary -> MADD
        LOAD    mirror_imaginary -> MADD
        MOV     SUM => MA
        LOAD    mirror_real -> MY
        LOAD    real -> MSUB
        LOAD    less[X] -> MX
        LOAD    imaginary -> MADD
        LOAD    more[X] -> MX
        LOAD    mirror_imaginary -> MSUB
        MOV     SUM => MA
        AGAIN   X, @bin
        COPY    #514, count
        COPY    #WORK2, output
        JUMP    PACK
