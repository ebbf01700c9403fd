// The statements that generated models are made of, as patterns grouped by topic.
#pragma once

#include <string>
#include <vector>

namespace tidemark::test::generated {

enum class Language { c, cxx };

// Which of a topic's statements are expected to run alone. The generator makes those rare, so that models speculate.
enum class Alone { never, shared_changes, shared_uses, always };

// A pattern is a statement in which `h` is the event's digest so far, `lp` the Hopper and `me` its number, and:
//   $a, $b   two different variables of the topic's type
//   $n, $r   a variable of the topic "number", and of "row"
//   $s       a variable of the topic "string"
//   $v, $k   an expression without side effects, and a constant from 1 to 7
//   $f       a function of the model's, uint64_t(void* lp, uint64_t h)
//   $B       further statements
// The operations that it calls are in model/.
using Patterns = std::vector<std::string>;

struct Topic {
    std::string name;
    Language language;  // C is also C++
    Alone alone;
    Patterns statements;  // With a type, they change $a, and the first gives it contents and needs no `lp`.
    std::string type{};
    Patterns reads{};   // The first is the digest of all of $a.
    Patterns passes{};  // from $b to $a
};

// The topics that have variables, those that have only statements, and those that call model/plain.h.
const std::vector<Topic>& data_topics();
const std::vector<Topic>& control_topics();
const std::vector<Topic>& library_topics();

}  // namespace tidemark::test::generated
