// A variable of a generated model: its owner, its name and its declaration.
#pragma once

#include "grammar.h"

namespace tidemark::test::generated {

// An "array" has an element for each LP. Main's variables are reached through a global pointer.
enum class Owner { lp, lp_spare, global, global_array, main, main_array };

struct Variable {
    const Topic* topic;
    Owner owner;

    bool operator==(const Variable&) const = default;

    bool shared() const { return owner >= Owner::global; }
    bool is_global() const { return owner == Owner::global || owner == Owner::global_array; }
    bool is_array() const { return owner == Owner::global_array || owner == Owner::main_array; }

    // In all of these, @ stands for the model's seed.
    std::string name() const {
        const char* kind = is_array() ? "_each" : owner == Owner::lp_spare ? "_spare" : "_one";
        return topic->name + kind + (is_global() ? "_@" : "");
    }
    std::string declaration() const { return topic->type + ' ' + name() + (is_array() ? "[HOPPERS];" : ";"); }
    std::string expression() const {
        const char* path = is_global() ? "" : shared() ? "mains_@->" : "own->";
        return path + name() + (is_array() ? "[me]" : "");
    }
};

}  // namespace tidemark::test::generated
