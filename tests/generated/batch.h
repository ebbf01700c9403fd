// Compiles generated models together, because the headers and the operations take most of the compiler's time.
#pragma once

#include <span>

#include "generator.h"
#include "support/process.h"

namespace tidemark::test::generated {

// scripts/soak cuts its seeds into pieces of this size.
constexpr std::uint64_t batch_size = 50;

enum class Instrumenter { plugin, assembler };

// The seeds that are compiled in the same way. A seed's model and flags do not depend on which others are tried.
class Batch {
public:
    static Batch of(std::uint64_t seed) { return Batch(seed / batch_size); }
    bool operator==(const Batch&) const = default;

    Language language() const { return number_ % 5 == 1 ? Language::c : Language::cxx; }
    std::string extension() const { return language() == Language::c ? ".c" : ".cpp"; }
    // A program that runs the model whose seed is its argument.
    std::string program(std::span<const Model> models) const;
    Command compiler(const fs::path& input, const fs::path& output, Instrumenter instrumenter) const;

private:
    explicit Batch(std::uint64_t number) : number_(number) {}

    std::uint64_t number_;
};

}  // namespace tidemark::test::generated
