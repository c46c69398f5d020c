#include "textflag.h"

#define BUS_ADRERR 2
#define SYS_MMAP 9
#define PAGE 4096
#define READ_WRITE 0x3
#define PRIVATE_FIXED_ANONYMOUS 0x32

// void handler(int signal, siginfo_t *info, void *context)
TEXT handler<>(SB), NOSPLIT|NOFRAME, $0
	CMPL 8(SI), $BUS_ADRERR // si_code
	JNE  other
	MOVL $1, ·faults(SB)
	MOVQ 16(SI), DI         // si_addr
	ANDQ $-PAGE, DI
	MOVQ $PAGE, SI
	MOVQ $READ_WRITE, DX
	MOVQ $PRIVATE_FIXED_ANONYMOUS, R10
	MOVQ $-1, R8
	XORQ R9, R9
	MOVQ $SYS_MMAP, AX
	SYSCALL
	RET

other:
	MOVQ ·previous(SB), AX
	JMP  AX

// func handlerAddress() uintptr
TEXT ·handlerAddress(SB), NOSPLIT, $0-8
	LEAQ handler<>(SB), AX
	MOVQ AX, ret+0(FP)
	RET
