; The firmware: it obeys commands from the host for ever. docs/gasp.md gives their words.

        JUMP    MAIN

.include "macros.inc"
.include "memory.inc"
; Arithmetic
.include "pack.asm"
.include "weigh.asm"
.include "dot.asm"
.include "blksum.asm"
.include "combine.asm"
.include "filter.asm"
.include "fir.asm"
; The deconvolution phase
.include "window.asm"
.include "fft8.asm"
.include "rfft.asm"
.include "log.asm"
.include "cepstrum.asm"
.include "recur.asm"
.include "dconv.asm"
; The optimization phase
.include "casca.asm"
.include "springs.asm"
.include "egen.asm"
.include "gseq.asm"
.include "mgen.asm"
.include "secdr.asm"
.include "scale.asm"
.include "negsum.asm"
.include "recip.asm"
.include "gchol.asm"
.include "backsb.asm"
.include "stable.asm"
.include "pair.asm"
.include "hold.asm"
.include "step.asm"
.include "fit.asm"
.include "rival.asm"
.include "setup.asm"

command:    .word 0

MAIN:   LOAD    #PULSE -> P2
        LOAD    #ONE -> MA
        TIMES   C1, #LONGEST - 1, @zero
        LOAD    #coef(0) -> MA
        AGAIN   C1, @zero

@wait:  STORE   HOST -> command
        IF      command, EQ, #1, @setup
        IF      command, EQ, #2, @start
        IF      command, EQ, #3, @target
        IF      command, EQ, #4, @samples
        IF      command, EQ, #5, @rival
        HALT

@setup: CALL    SETUP
        JUMP    @wait

@start: CALL    START
        JUMP    @wait

@rival: CALL    RIVAL
        JUMP    @answer

@target:
        WRITE   P2, P3
        LOAD    #TARGET -> P2
        TIMES   C1, length, @term
        MOV     HOST -> MA
        AGAIN   C1, @term
        JUMP    @fit

@samples:
        CALL    DCONV
@fit:   CALL    FIT                     ; the start is the last result (7.5.2 b)

@answer:
        LOAD    status -> HOST
        LOAD    iterations -> HOST
        READ    P0, P1
        LOAD    #FBASE -> P0
        MOV     MA -> HOST
        MOV     MA -> HOST
        FOR     k, #0, @result
        LOAD    BCOEF[X] -> HOST
        NEXT    k, #1, size, @result
        JUMP    @wait
