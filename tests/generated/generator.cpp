#include "generator.h"

#include <algorithm>
#include <map>
#include <set>

#include "../programs/dice.h"
#include "variable.h"

namespace tidemark::test::generated {
namespace {

constexpr unsigned deepest_block = 3;

std::string replaced(std::string text, const std::string& from, const std::string& to) {
    for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
        text.replace(at, from.size(), to);
    return text;
}

std::string indented(const std::string& lines) {
    if (lines.empty()) return "";
    return "    " + replaced(lines.substr(0, lines.size() - 1), "\n", "\n    ") + '\n';
}

const Topic& data_topic(const std::string& name) { return *std::ranges::find(data_topics(), name, &Topic::name); }

// Each draw from the dice is a statement of its own, because the order of operands depends on the compiler.
class Generator {
public:
    Generator(std::uint64_t seed, Language language) : seed_(seed), dice_(mixed(seed)), language_(language) {
        // The kernel runs ever longer stretches alone while speculation keeps ending early, so most periods are long.
        rare_period_ = pick<unsigned>({6, 50, 150, 150, 300, 300, 600, 600});
        change_period_ = pick<unsigned>({1, 1, 10, 50, 150, 300});
        choose(data_topics(), 2 + draw(3));
        choose(control_topics(), 1 + draw(3));
        if (draw(3) == 0) choose(library_topics(), 1 + draw(2));
    }

    Model model() {
        const std::string handler = event_handler();
        const std::string start = start_function();
        const std::string run = run_function();
        const std::string text = declarations() + functions_ + handler + start + run;
        return {seed_, topic_names(), replaced(text, "@", std::to_string(seed_))};
    }

private:
    // How a model shares a topic's variables. One with no owner keeps them all in LPs.
    struct Sharing {
        std::vector<Owner> owners;
        bool passes = false;
    };

    static std::uint64_t mixed(std::uint64_t seed) { return roll(&seed); }
    unsigned draw(std::size_t limit) { return below(&dice_, static_cast<unsigned>(limit)); }

    template <class Item>
    Item pick(const std::vector<Item>& items) {
        return items[draw(items.size())];
    }

    void choose(const std::vector<Topic>& from, unsigned count) {
        while (count > 0) {
            const Topic* topic = &from[draw(from.size())];
            if (topic->language > language_ || std::ranges::count(topics_, topic) > 0) continue;
            topics_.push_back(topic);
            --count;
        }
    }

    const Sharing& sharing(const Topic& topic) {
        const auto [entry, is_new] = sharing_.try_emplace(&topic);
        if (is_new && draw(5) != 0) {
            for (unsigned left = 1 + draw(2); left > 0; --left) {
                entry->second.owners.push_back(
                    pick<Owner>({Owner::global, Owner::global, Owner::global_array, Owner::main, Owner::main_array}));
            }
            entry->second.passes = draw(3) != 0;
        }
        return entry->second;
    }

    Variable some_variable(const Topic& topic) {
        const std::vector<Owner>& owners = sharing(topic).owners;
        return {&topic, owners.empty() || draw(3) != 0 ? Owner::lp : pick(owners)};
    }

    std::string use(const Variable& variable) {
        if (std::ranges::count(variables_, variable) == 0) variables_.push_back(variable);
        return variable.expression();
    }

    std::string value() {
        return pick<std::string>({"h", "(h >> 7)", "(h + me)", "mix(h, " + std::to_string(draw(100)) + ")"});
    }

    // A function calls only those that were complete before it, so none is recursive.
    std::string new_function(unsigned depth) {
        const std::string body = block(depth + 1);
        std::string name = "step" + std::to_string(function_count_++) + "_@";
        functions_ += "static uint64_t " + name + "(void* hopper, uint64_t h) {\n" +
                      indented("Hopper* lp = (Hopper*)hopper;\n" + locals() + body + "return h;\n") + "}\n\n";
        return name;
    }

    // What a pattern's variables stand for. They are the same wherever it names them.
    using Bindings = std::map<char, Variable>;

    std::string expansion(char symbol, Bindings& bindings, unsigned depth) {
        switch (symbol) {
            case 'v': return value();
            case 'k': return std::to_string(1 + draw(7));
            case 'f': return new_function(depth);
            case 'B': return '\n' + indented(block(depth + 1));
            default: break;
        }
        if (!bindings.contains(symbol))
            bindings[symbol] = some_variable(data_topic(symbol == 'n' ? "number" : symbol == 'r' ? "row" : "string"));
        return use(bindings[symbol]);
    }

    std::string expanded(const std::string& pattern, Bindings& bindings, unsigned depth) {
        std::string text;
        for (std::size_t at = 0; at < pattern.size(); ++at)
            text += pattern[at] == '$' ? expansion(pattern[++at], bindings, depth) : pattern.substr(at, 1);
        return text;
    }

    // For main and initialisation, where the frequency does not matter.
    std::string once(const std::string& pattern, Bindings bindings) { return expanded(pattern, bindings, 0) + '\n'; }

    std::string statement(const Topic& topic, const std::string& pattern, Bindings bindings, unsigned depth) {
        const std::string text = expanded(pattern, bindings, depth);
        const bool changes = std::ranges::count(topic.reads, pattern) == 0;
        bool alone = topic.alone == Alone::always;
        bool shared = false;
        bool may_hold_shared_blocks = false;
        for (const auto& [symbol, variable] : bindings) {
            may_hold_shared_blocks |= variable.topic->alone != Alone::never && sharing(*variable.topic).passes;
            if (!variable.shared()) continue;
            shared = true;
            alone |= variable.topic->alone >= (changes ? Alone::shared_changes : Alone::shared_uses);
        }
        unsigned period = shared ? pick<unsigned>({1, 4, 16, 64}) : pick<unsigned>({1, 1, 1, 3});
        if (changes && may_hold_shared_blocks) period = change_period_;
        if (alone) period = rare_period_ * (1 + draw(3));
        if (period == 1) return text + '\n';
        return "if (one_in(lp, " + std::to_string(period) + ")) { " + text + " }\n";
    }

    // Mostly between the LP and shared memory, in either direction.
    std::string pass(const Topic& topic, unsigned depth) {
        const Sharing& how = sharing(topic);
        Variable to{&topic, Owner::lp};
        Variable from{&topic, how.passes && draw(6) != 0 ? pick(how.owners) : Owner::lp_spare};
        if (from.shared() && from.owner != how.owners[0] && draw(3) == 0) to.owner = how.owners[0];
        if (from.shared() && !to.shared()) passed_.insert(&topic);
        if (draw(2) == 0) std::swap(to, from);
        return statement(topic, pick(topic.passes), {{'a', to}, {'b', from}}, depth);
    }

    std::string some_statement(const Topic& topic, unsigned depth) {
        if (topic.type.empty()) return statement(topic, pick(topic.statements), {}, depth);
        const unsigned choice = draw(6);
        if (choice == 0) return pass(topic, depth);
        const Variable variable = some_variable(topic);
        return statement(topic, pick(choice < 3 ? topic.reads : topic.statements), {{'a', variable}}, depth);
    }

    // The first topic is always one of data, whose statements do not nest.
    std::string block(unsigned depth) {
        std::string text;
        for (unsigned left = 1 + draw(2); left > 0; --left)
            text += some_statement(depth < deepest_block ? *pick(topics_) : *topics_.front(), depth);
        return text;
    }

    static std::string locals() {
        return "struct State_@* own = (struct State_@*)lp->own;\nconst unsigned me = lp->me;\n";
    }

    // Each LP fills and reads its own variable of every topic, so that a fault in passing one shows.
    std::string event_handler() {
        std::vector<std::string> statements;
        for (const Topic* topic : topics_) {
            statements.push_back(some_statement(*topic, 0));
            if (topic->type.empty()) continue;
            const Bindings own = {{'a', {topic, Owner::lp}}};
            statements.push_back(statement(*topic, topic->statements.front(), own, 0));
            statements.push_back(statement(*topic, topic->reads.front(), own, 0));
            statements.push_back(some_statement(*topic, 0));
            if (sharing(*topic).passes) statements.push_back(pass(*topic, 0));
        }
        std::string body = locals() + "uint64_t h = roll(&lp->dice);\n";
        while (!statements.empty()) {
            const auto next = statements.begin() + draw(statements.size());
            body += *next;
            statements.erase(next);
        }
        return "static void act_@(Hopper* lp) {\n" + indented(body + "end_event(lp, h);\n") + "}\n\n";
    }

    // An LP may begin with what main has made.
    std::string start_function() {
        std::string body =
            language_ == Language::c ? "lp->own = calloc(1, sizeof(struct State_@));\n" : "lp->own = new State_@();\n";
        body += locals() + "uint64_t h = roll(&lp->dice);\n";
        for (const Variable& variable : std::vector(variables_)) {
            const Topic& topic = *variable.topic;
            if (draw(2) == 0) continue;
            if (!variable.shared()) {
                body += once(topic.statements.front(), {{'a', variable}});
            } else if (sharing(topic).passes) {
                body += once(pick(topic.passes), {{'a', {&topic, Owner::lp}}, {'b', variable}});
                passed_.insert(&topic);
            }
        }
        return "static void start_@(Hopper* lp) {\n" + indented(body) + "}\n\n";
    }

    std::string run_function() {
        std::string fills;
        std::string digests;
        for (const Variable& variable : std::vector(variables_)) {
            if (!variable.shared()) continue;
            if (draw(4) != 0) fills += once(variable.topic->statements.front(), {{'a', variable}});
            digests += once(variable.topic->reads.front(), {{'a', variable}});
        }
        const auto for_each_lp = [](const std::string& lines) {
            return "for (unsigned me = 0; me < HOPPERS; ++me) {\n" + indented("h = mix(h, me);\n" + lines) + "}\n";
        };
        const bool c = language_ == Language::c;
        std::string body = c ? "mains_@ = calloc(1, sizeof *mains_@);\n" : "mains_@ = new Mains_@();\n";
        if (draw(2) == 0) body = "struct Mains_@ on_stack = {};\nmains_@ = &on_stack;\n";
        body += "uint64_t h = @;\n" + for_each_lp(fills) + "on_start = start_@;\n";
        body += "const int status = run_hops(act_@, " + std::to_string(300 + draw(300)) + ");\n";
        body += for_each_lp(digests) + "printf(\"end %\" PRIx64 \"\\n\", mix(h, plain_next(0)));\nreturn status;\n";
        return "static int run_@(void) {\n" + indented(body) + "}\n\n";
    }

    // The optimiser knows all uses of a static global, and not those of an external one.
    std::string declarations() {
        std::string state = "char never_empty;\n";
        std::string mains = state;
        std::string globals = "static struct Mains_@* mains_@;\n";
        for (const Variable& variable : variables_) {
            if (variable.is_global() && draw(2) == 0) globals += "static ";
            (variable.is_global() ? globals : variable.shared() ? mains : state) += variable.declaration() + '\n';
        }
        return "struct State_@ {\n" + indented(state) + "};\n\nstruct Mains_@ {\n" + indented(mains) + "};\n\n" +
               globals + '\n';
    }

    std::string topic_names() const {
        std::vector<const Topic*> used = topics_;
        for (const Variable& variable : variables_) {
            if (std::ranges::count(used, variable.topic) == 0) used.push_back(variable.topic);
        }
        std::string names;
        for (const Topic* topic : used) names += ' ' + topic->name + (passed_.contains(topic) ? "+passing" : "");
        return names.substr(1);
    }

    std::uint64_t seed_;
    std::uint64_t dice_;
    Language language_;
    unsigned rare_period_;    // of statements that run alone
    unsigned change_period_;  // of those that do if the LP holds blocks that were shared
    std::vector<const Topic*> topics_;
    std::map<const Topic*, Sharing> sharing_;
    std::set<const Topic*> passed_;
    std::vector<Variable> variables_;
    std::string functions_;
    unsigned function_count_ = 0;
};

}  // namespace

Model generate(std::uint64_t seed, Language language) { return Generator(seed, language).model(); }

}  // namespace tidemark::test::generated
