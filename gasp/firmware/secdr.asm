; SECDR: add the second-derivative terms (7.12) to the matrix, which makes it the Hessian.
; Each second-derivative sequence is a gradient sequence filtered once more. None is kept (7.5.3 d).

residual:   .word 0                     ; the address of the error, weighted once more
next_k:     .word 0

; Make the sum of residual[n] * WORK1[n - delay] the addend.
.macro CORRELATE delay
        LOAD    residual -> P0
        LOAD    #WORK1 - {delay} -> P1
        LOAD    length -> C1
        CALL    DOT
        ADDEND  NS
.endm

SECDR:  COPY    #ERROR, residual
        IF      on_cepstrum, EQ, #0, @begin
        COPY    #WORK2, residual
        STORE   ALU -> output
        LOAD    #ERROR -> P0
        LOAD    #WEIGHTS -> P1
        CALL    WEIGH
@begin: COPY    #WORK1, output
        FOR     j, #0, @row
        COPY    sequences[X], input
        ADD     j, #1, next_j
        FOR     k, #0, @pair
        ADD     k, #1, next_k
        CALL    SECTION
        SUB     #0, gain, gain
        IF      on_cepstrum, EQ, #0, @own
        STORE   ZERO -> gain            ; the cepstrum, a sum over sections, has no cross terms
@own:   IF      j, NE, k, @filter
        SUB     gain, #ONE, gain
@filter:
        IF      gain, EQ, #0, @pair_next
        CALL    FILTER
        CORRELATE 2
        ADDTO   j, k
        CORRELATE 4
        ADDTO   next_j, next_k
        CORRELATE 3
        ADDTO   next_j, k
        IF      j, EQ, k, @pair_next
        ADDTO   j, next_k
        NEXT    k, #2, next_j, @pair
        NEXT    j, #2, size, @row
        RETURN
