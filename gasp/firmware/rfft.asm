; RFFT: bins 0 to 256 of the 512 real values at WORK1, as (real, imaginary) pairs at WORK2.
; With Z the transform of the values taken as pairs, and s and c the sine and cosine of k pi / 256,
;       X[k] = ((1 - s - jc) Z[k] + (1 + s + jc) conj Z[256 - k]) / 2.

.include "unpacking.inc"

real:           .word 0
imaginary:      .word 0
mirror_real:    .word 0
mirror_imaginary: .word 0

RFFT:   CALL    FFT8
        WRAP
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
