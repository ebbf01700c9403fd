// The entries that instrumented x86-64 assembly calls. plugin/assembly/contract.h tells what each means. They make the
// plugin's tests, and save all registers only if the kernel must be told.
#include <cpuid.h>

#include "common/errno_kept.h"
#include "kernel/calls/registers.h"
#include "kernel/execution/accessor.h"
#include "kernel/execution/executor.h"
#include "plugin/assembly/contract.h"

namespace tidemark::kernel {
namespace {

using contract::Site;

// The stack, from where the registers have been saved.
struct Frame {
    std::array<Address, 6> integers;  // %rdi, %rsi, %rdx, %rcx, %r8 and %r9
    Address flags;
    Address r10;
    const char* site;
    Address rbp;
    Address rax;
    Address return_address;

    // At a Site, these follow.
    Address r11;
    Address callee;
    std::array<std::byte, contract::red_zone> red_zone;
};

class SystemVRegisters final : public Registers {
public:
    SystemVRegisters(const Frame& frame, Address stack) : frame_(frame), stack_(stack) {}

    std::span<const Address> integers() const override { return frame_.integers; }
    Address stack() const override { return stack_; }
    void start_list(std::va_list list, std::size_t named) override {
        struct Layout {
            unsigned integer_offset;
            unsigned real_offset;
            Address stack;
            const Address* saved;
        };
        std::ranges::copy(frame_.integers, saved_.begin());
        const Layout layout{static_cast<unsigned>(named * word_size), sizeof frame_.integers, stack_, saved_.data()};
        std::memcpy(list, &layout, sizeof layout);
    }

private:
    const Frame& frame_;
    Address stack_;
    std::array<Address, 6 + 2 * 8> saved_{};
};

bool has_xsave() {
    std::array<unsigned, 4> words{};
    return __get_cpuid(1, words.data(), &words[1], &words[2], &words[3]) != 0 && (words[2] & bit_OSXSAVE) != 0;
}

}  // namespace

// The assembly names these.
#define NAMED(name) __asm__("tidemark_x86_" #name)
extern const bool uses_xsave NAMED(uses_xsave);
[[gnu::used]] void on_load(const Frame& frame) NAMED(on_load);
[[gnu::used]] void on_load_range(const Frame& frame) NAMED(on_load_range);
[[gnu::used]] void on_store(const Frame& frame) NAMED(on_store);
[[gnu::used]] void on_site(const Frame& frame) NAMED(on_site);
[[gnu::used]] void on_returned(const Frame& frame) NAMED(on_returned);
#undef NAMED

[[gnu::used]] const bool uses_xsave = has_xsave();

void on_load(const Frame& frame) {
    const ErrnoKept kept;
    tidemark_shared_pass(nullptr, bytes_at(frame.integers[0]), contract::short_access, contract::Use::reads);
}

void on_load_range(const Frame& frame) {
    const ErrnoKept kept;
    if (frame.integers[0] == 0) return tidemark_shared_anywhere(contract::Use::reads);
    if (frame.integers[1] != 0)
        tidemark_shared_pass(nullptr, bytes_at(frame.integers[0]), frame.integers[1], contract::Use::reads);
}

void on_store(const Frame& frame) {
    const ErrnoKept kept;
    if (Accessor* accessor = Accessor::for_call()) accessor->store({frame.integers[0], frame.integers[1]});
}

void on_site(const Frame& frame) {
    const ErrnoKept kept;
    const Site kind{frame.site[0]};
    const char* symbol = frame.site + 2;
    const char* place = symbol + std::strlen(symbol) + 1;
    if (kind == Site::thread_local_use) {
        if (Accessor* accessor = Accessor::for_call()) accessor->use_any_thread_local(place);
        return;
    }
    const Address stack = address_of(&frame + 1) + (kind == Site::jump ? word_size : 0);
    SystemVRegisters registers(frame, stack);
    const bool is_harmless = kind == Site::harmless_instruction;
    Call call{.address = frame.callee == contract::no_callee ? nullptr : bytes_at(frame.callee),
              .callee = is_harmless ? contract::Callee::safe : contract::Callee::unknown,
              .symbol = *symbol == '\0' ? nullptr : symbol,
              .place = place,
              .arguments = {},
              .registers = is_harmless ? nullptr : &registers};
    if (Accessor::before_call(call, contract::Source{frame.site[1]}) != nullptr) tidemark_shared_foreign_frame = stack;
}

void on_returned(const Frame& /*frame*/) {
    if (LibraryScope::active()) return;
    tidemark_shared_foreign_frame = 0;
    tidemark_shared_returned(&tidemark_shared_foreign_frame);
}

static_assert(offsetof(contract::Windows, watched) == 0 && offsetof(contract::Windows, own) == 16 &&
              offsetof(contract::Windows, stack) == 32 && offsetof(contract::Window, size) == 8);
static_assert(contract::callee_shift == 4 && contract::cached_callees == 256 && contract::red_zone == 128);
static_assert(offsetof(StoreLog, count) == 0 && offsetof(StoreLog, room) == 8 && offsetof(StoreLog, stores) == 16 &&
              sizeof(StoreLog::Store) == 16);

// After `begin`, %rax holds the flags, and the old %rax and the return address are on the stack.
asm(R"(
.pushsection .text

.macro tidemark_entry name
    .p2align 4
    .globl tidemark_shared_x86_\name
    .type tidemark_shared_x86_\name, @function
tidemark_shared_x86_\name:
    endbr64
.endm

.macro tidemark_begin
    push %rax
    lahf
    seto %al
.endm

.macro tidemark_end
    add $127, %al
    sahf
    pop %rax
    ret
.endm

.macro tidemark_return_if_zero word
    push %rcx
    mov \word, %rcx
    jrcxz 8f
    pop %rcx
    jmp 7f
8:  pop %rcx
    ret
7:
.endm

# Compares %rdi with a window. "Below" means inside.
.macro tidemark_compare window
    push %rdi
    sub %fs:tidemark_shared_windows@tpoff+\window, %rdi
    cmp %fs:tidemark_shared_windows@tpoff+\window+8, %rdi
    pop %rdi
.endm

.macro tidemark_unless_private
    tidemark_compare 16
    jb 6f
    tidemark_compare 32
    jae 5f
6:  tidemark_end
5:
.endm

# Calls a function with the Frame. The x87 registers are emptied, because the event may be left by a jump.
.macro tidemark_tell function
    push %rbp
    mov %rsp, %rbp
    .irp register, r11, r10, rax, r9, r8, rcx, rdx, rsi, rdi
        push %\register
    .endr
    lea \function(%rip), %r11
    jmp tidemark_x86_tell
.endm

tidemark_x86_tell:
    mov %rsp, %rdi
    sub $2752, %rsp
    and $-64, %rsp
    xor %edx, %edx
    .irp offset, 512, 520, 528, 536, 544, 552, 560, 568
        mov %rdx, \offset(%rsp)
    .endr
    mov $0xe7, %eax
    cmpb $0, tidemark_x86_uses_xsave(%rip)
    je 1f
    xsave64 (%rsp)
    emms
    call *%r11
    xor %edx, %edx
    mov $0xe7, %eax
    xrstor64 (%rsp)
    jmp 2f
1:  fxsave64 (%rsp)
    emms
    call *%r11
    fxrstor64 (%rsp)
2:  lea -72(%rbp), %rsp
    .irp register, rdi, rsi, rdx, rcx, r8, r9, rax, r10, r11, rbp
        pop %\register
    .endr
tidemark_x86_end:
    tidemark_end

tidemark_entry load
    tidemark_return_if_zero %fs:tidemark_shared_windows@tpoff+8
    tidemark_begin
    tidemark_compare 0
    jae tidemark_x86_end
    tidemark_unless_private
    tidemark_tell tidemark_x86_on_load

tidemark_entry load_range
    tidemark_return_if_zero %fs:tidemark_shared_windows@tpoff+8
    tidemark_begin
    tidemark_unless_private
    tidemark_tell tidemark_x86_on_load_range

tidemark_entry store
    tidemark_begin
    tidemark_unless_private
    cmpl $0, %fs:__tidemark_library_depth@tpoff
    jne tidemark_x86_end
    push %rcx
    mov %fs:tidemark_shared_stores@tpoff, %rcx
    cmp %fs:tidemark_shared_stores@tpoff+8, %rcx
    jae 1f
    shl $4, %rcx
    mov %rdi, %fs:tidemark_shared_stores@tpoff+16(%rcx)
    mov %rsi, %fs:tidemark_shared_stores@tpoff+24(%rcx)
    incq %fs:tidemark_shared_stores@tpoff
    pop %rcx
    tidemark_end
1:  pop %rcx
    tidemark_tell tidemark_x86_on_store

tidemark_entry call
    tidemark_begin
    cmpq $-1, %fs:tidemark_shared_windows@tpoff+24
    je tidemark_x86_end
    push %rcx
    mov 32(%rsp), %rcx
    shr $4, %ecx
    movzbl %cl, %ecx
    mov %fs:tidemark_shared_callees@tpoff(,%rcx,8), %rcx
    cmp 32(%rsp), %rcx
    pop %rcx
    jne 1f
    tidemark_end
1:  tidemark_tell tidemark_x86_on_site

tidemark_entry site
    tidemark_begin
    tidemark_tell tidemark_x86_on_site

# A call has returned from the foreign function if the stack has shrunk to where that was called.
tidemark_entry returned
    tidemark_return_if_zero %fs:tidemark_shared_foreign_frame@tpoff
    tidemark_begin
    push %rcx
    lea 24+128(%rsp), %rcx
    cmp %fs:tidemark_shared_foreign_frame@tpoff, %rcx
    pop %rcx
    jb tidemark_x86_end
    tidemark_tell tidemark_x86_on_returned

.popsection
)");

}  // namespace tidemark::kernel
