#include "plugin/assembly/rewriter.h"

#include <gmock/gmock.h>

#include "plugin/assembly/effects.h"

namespace tidemark::assembly {
namespace {

using testing::HasSubstr;

std::string effects_of(const std::string& line, bool has_frame_pointer = false) {
    std::string text;
    for (const Access& access : accesses_of(parse(line).front(), has_frame_pointer)) {
        text += (access.stores ? "store " : "load ") + access.address;
        text += access.stores ? " " + std::to_string(access.size) + access.count + ";" : ";";
    }
    return text;
}

std::optional<std::string> instrumented_function(const std::string& body) {
    return instrumented("\t.text\n\t.type f, @function\nf:\n" + body +
                        "\n\tret\n\t.size f, .-f\n\t.ident \"GCC: 12\"\n");
}

TEST(Instruction, HasTheAccessesOfItsOperands) {
    const std::map<std::string, std::string> expected{
        {"movq %rax, 8(%rdi,%rcx,8)", "store 8(%rdi,%rcx,8) 8;"},
        {"movl total(%rip), %eax  # a comment, (with) #", "load total(%rip);"},
        {"lock addl $1, (%rax)", "store (%rax) 1;"},
        {"cmpq $0, (%rax)", "load (%rax);"},
        {"lock cmpxchgq %rdx, (%rax)", "store (%rax) 8;"},
        {"xchgq (%rdi), %rax", "store (%rdi) 8;"},
        {"btsl $3, (%rax)", "store (%rax) 1;"},
        {"sete (%rax)", "store (%rax) 1;"},
        {"fldt (%rax)", "load (%rax);"},
        {"fstpl (%rax)", "store (%rax) 1;"},
        {"fstpt (%rax)", "store (%rax) 0;"},
        {"movsd %xmm0, (%rax)", "store (%rax) 8;"},
        {"vmovdqu %ymm0, (%rax)", "store (%rax) 32;"},
        {"vmovups %zmm0, (%rax){%k1}", "store (%rax) 0;"},
        {"vextracti128 $1, %ymm0, (%rax)", "store (%rax) 0;"},
        {"vaddps (%rax){1to16}, %zmm0, %zmm1", "load (%rax);"},
        {"vpscatterqq %zmm0, (,%zmm1,1){%k1}", "store  1;"},
        {"rep;movsq (%rsi), %es:(%rdi)", "load (%rsi);store (%rdi) 8%rcx;"},
        {"rep stosl", "store (%rdi) 4%rcx;"},
        {"movslq (%rsi), %rax", "load (%rsi);"},
        {"call *16(%rax)", "load 16(%rax);"},
        {"movq %rax, (%rsp,%rdx)", "store (%rsp,%rdx) 8;"},
        {"movq %rax, -8(%rbp)", "store -8(%rbp) 8;"},
        {"newinstruction %rax, (%rbx)", "store (%rbx) 1;"},
        {"leaq 8(%rax), %rbx", ""},
        {"movq %rax, 8(%rsp)", ""},
        {"mulsd .LC3(%rip), %xmm0", ""},
        {"fadd %st(1), %st", ""},
        {"jne somewhere", ""},
    };
    for (const auto& [line, effects] : expected) EXPECT_EQ(effects_of(line), effects) << line;
    EXPECT_EQ(effects_of("movq %rax, -8(%rbp)", true), "");
}

TEST(Rewriter, LeavesAFileAloneThatCouldHideAStore) {
    EXPECT_TRUE(instrumented_function("\tmovq %rax, (%rdi)"));
    for (const char* body : {"\t.byte 0x48, 0x89, 0x07", "\t.intel_syntax noprefix", "\t.macro put", "\t.include \"x\"",
                             "\tnop; movq %rax, (%rdi)", "1:\tmovq %rax, (%rdi)"})
        EXPECT_FALSE(instrumented_function(body)) << body;
    EXPECT_FALSE(instrumented("\t.type f, @function\nf:\n\tret\n\t.size f, .-f\n"));
}

TEST(Rewriter, KeepsTheCallForAThreadLocalInOnePiece) {
    const std::string call =
        "\tdata16\tleaq\tn@tlsgd(%rip), %rdi\n\t.value\t0x6666\n\trex64\n\tcall\t__tls_get_addr@PLT\n";
    EXPECT_THAT(*instrumented_function(call), AllOf(HasSubstr(call), HasSubstr("tidemark_shared_x86_call")));
}

TEST(Rewriter, CallsThePrintOfFmtThatLeavesTheFileAlone) {
    EXPECT_THAT(*instrumented_function("\tcall _ZN3fmt3v116vprintEP8_IO_FILEx@PLT"),
                HasSubstr("call _ZN3fmt3v1115vprint_bufferedEP8_IO_FILEx@PLT"));
}

TEST(Rewriter, ShowsInlineAssemblyUnlessItIsHarmless) {
    const auto is_shown = [](const std::string& code) {
        return instrumented_function("#APP\n" + code + "\n#NO_APP")->find("tidemark_shared_x86_") != std::string::npos;
    };
    EXPECT_FALSE(is_shown("# 3 \"model.c\" 1\n\trep; nop\n1: pause # wait"));
    for (const char* code : {"syscall", "nop; movq %rax, (%rdi)", ".byte 0x0f, 0x05", "1: int $0x80", "rdtsc"})
        EXPECT_TRUE(is_shown(code)) << code;
}

}  // namespace
}  // namespace tidemark::assembly
