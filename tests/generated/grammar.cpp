#include "grammar.h"

namespace tidemark::test::generated {
namespace {

Patterns joined(Patterns first, const Patterns& second) {
    first.insert(first.end(), second.begin(), second.end());
    return first;
}

// A type that has digest(), a member swap and move assignment.
Topic object(const std::string& name, const std::string& type, const Patterns& changes, const Patterns& reads,
             const Patterns& passes, Alone alone = Alone::shared_changes) {
    return {name,
            Language::cxx,
            alone,
            changes,
            type,
            joined({"h = mix(h, digest($a));"}, reads),
            joined({"$a.swap($b);", "pass_by_swap($a, $b);", "pass_by_move($a, $b);"}, passes)};
}

Topic container(const std::string& name, const std::string& type, const Patterns& changes, const Patterns& reads,
                const Patterns& passes) {
    return object(name, type, joined(changes, {"if ($v % 16 == 0) clear($a);"}),
                  joined(reads, {"h += $a.empty() ? 0 : digest(*$a.begin());"}),
                  joined(passes, {"pass_by_copy($a, $b);"}));
}

Topic table(const std::string& name, const std::string& type, const Patterns& changes, const Patterns& reads) {
    return container(name, type, joined(changes, {"erase_one($a, $v);"}), joined(reads, {"h += $a.size();"}),
                     {"extract_one($a, $b, $v);", "merge_tables($a, $b);"});
}

Topic c_data(const std::string& name, const std::string& type, Alone alone, const Patterns& changes,
             const Patterns& reads, const Patterns& passes) {
    const std::string swap = "{ " + type + " kept = $a; $a = $b; $b = kept; }";
    return {name, Language::c, alone, changes, type, reads, joined({swap}, passes)};
}

std::vector<Topic> plain_data() {
    return {
        c_data("number", "uint64_t", Alone::never,
               {"$a += $v;", "$a = $v;", "$a ^= $v;", "++$a;", "h += $a++;", "if (h > $a) $a = h;",
                "__atomic_fetch_add(&$a, $v, __ATOMIC_RELAXED);"},
               {"h = mix(h, $a);"}, {"$a += $b;"}),
        c_data("real", "double", Alone::never,
               {"$a += (double)($v % 1000) / 7;", "$a *= 0.75;", "$a = sqrt(fabs($a)) + log1p(lp->now);"},
               {"h = mix(h, digest_real($a));"}, {"$a = $b / 3;"}),
        c_data("row", "Row", Alone::never,
               {"$a.cells[$v % ROW] += $v;", "$a.cells[me] = $v;", "memset($a.cells + $k, (int)($v % 256), 20);",
                "memmove($a.cells, $a.cells + 1, $k * sizeof h);", "for (int c = 0; c < ROW; ++c) $a.cells[c] += h;"},
               {"h = mix(h, digest_words($a.cells, ROW));", "h += $a.cells[$v % ROW];"},
               {"$a = $b;", "memcpy($a.cells, $b.cells, $k * sizeof h);"}),
        c_data("record", "Record", Alone::never,
               {"snprintf($a.name, sizeof $a.name, \"%\" PRIu64, $v);", "$a.low = $v % 8;", "++$a.high;",
                "$a.flag ^= $k;", "$a.overlap.bytes[$k] = $v % 256;", "$a.overlap.whole += $v;"},
               {"h = mix(h, digest_record(&$a));", R"(printf("%s\n", $a.name);)"},
               {"$a = $b;", "strcpy($a.name, $b.name);"}),
    };
}

std::vector<Topic> allocated_data() {
    return {
        c_data("chain", "Link*", Alone::shared_changes,
               {"push_link(&$a, $v);", "pop_link(&$a);", "reverse_chain(&$a);", "if ($a) $a->value += $v;"},
               {"h = mix(h, digest_chain($a));"}, {"pass_link(&$a, &$b);"}),
        c_data("buffer", "Buffer", Alone::shared_changes,
               {"append_word(&$a, $v);", "sort_buffer(&$a);", "if ($a.size) $a.values[$v % $a.size] ^= h;"},
               {"h = mix(h, digest_words($a.values, $a.size));"}, {"pass_buffer(&$a, &$b);"}),
        c_data("text", "char*", Alone::shared_changes, {"set_text(&$a, $v);", "if ($a) $a[0] = '0' + $k;"},
               {"h = mix(h, digest_text($a));", "h = mix(h, scan_text($a));", "h = mix(h, split_text($a));"},
               {"free($a); $a = $b; $b = NULL;"}),
    };
}

std::vector<Topic> containers() {
    return {
        container("vector", "Vector",
                  {"append($a, $v);", "erase_one($a, $v);", "replace_one($a, $v);", "sort_values($a);"}, {},
                  {"pass_last($a, $b);"}),
        container("strings", "Strings",
                  {"append($a, $v);", "replace_one($a, $v);", "if (!$a.empty()) read_line($a.back(), $v);",
                   "if (!$a.empty()) $a.front().swap($s);"},
                  {}, {"pass_last($a, $b);"}),
        container("deque", "Deque", {"append($a, $v);", "prepend($a, $v);", "erase_one($a, $v);"}, {},
                  {"pass_last($a, $b);"}),
        container("list", "List",
                  {"append($a, $v);", "prepend($a, $v);", "erase_one($a, $v);", "replace_one($a, $v);", "$a.reverse();",
                   "sort_nodes($a);"},
                  {}, {"splice_one($a, $b, $v);", "splice_all($a, $b);", "merge_lists($a, $b);", "pass_last($a, $b);"}),
        container("forward_list", "ForwardList",
                  {"prepend($a, $v);", "if (!$a.empty()) $a.pop_front();", "$a.reverse();", "sort_nodes($a);"}, {},
                  {"splice_all($a, $b);", "merge_lists($a, $b);"}),
        table("map", "Map",
              {"insert_entry($a, $v);", "update_entry($a, $v);", "if (!$a.empty()) read_word($a.begin()->second, $v);"},
              {"h += entry_before($a, $v);"}),
        table("multimap", "Multimap", {"insert_entry($a, $v);", "update_entry($a, $v);"},
              {"h += entry_before($a, $v);"}),
        table("set", "Set", {"insert_key($a, $v);"}, {"h += entry_before($a, $v);"}),
        table("unordered_map", "HashMap", {"insert_entry($a, $v);", "update_entry($a, $v);"},
              {"h += $a.count($v % keys);"}),
        container("string", "std::string",
                  {"insert_text($a, $v);", "append_text($a, $v);", "read_word($a, $v);", "read_line($a, $v);",
                   "$a.assign($v % 40, 'x');", "$a.resize($v % 60, 'y');", "$a.shrink_to_fit();"},
                  {"h += $a.find('1');", "std::cout << $a << '\\n';"}, {"trim($a += $b);"}),
    };
}

std::vector<Topic> objects() {
    const Patterns job = {"renew($a, $v);", "if ($a) $a->work($v);", "if ($v % 8 == 0) $a.reset();"};
    Topic closure = object("closure", "Closure", {"renew($a, $v);", "if ($a) h += $a($v);"}, {}, {"$a = $b;"});
    closure.reads = {"h = mix(h, $a ? Closure($a)(0) : 0);"};
    return {
        object("stream", "std::stringstream",
               {"write_field($a, $v);", "h += read_number($a);", "std::getline($a, $s);", "$a >> $s;", "$a.str($s);",
                "$a << ($v % 2 ? std::hex : std::dec);"},
               {}, {}, Alone::shared_uses),
        object("unique_ptr", "UniqueJob", job, {}, {}),
        object("shared_ptr", "SharedJob", job, {}, {"$a = $b;", "$a = std::weak_ptr<Job>($b).lock();"}),
        closure,
    };
}

}  // namespace

const std::vector<Topic>& data_topics() {
    static const std::vector<Topic> topics = [] {
        std::vector<Topic> all;
        for (const auto& some : {plain_data(), allocated_data(), containers(), objects()})
            all.insert(all.end(), some.begin(), some.end());
        return all;
    }();
    return topics;
}

const std::vector<Topic>& control_topics() {
    static const std::vector<Topic> topics = {
        {"branches",
         Language::c,
         Alone::never,
         {"if ($v % 3 == 0) {$B}", "if ($v % 2) {$B} else {$B}",
          "switch ($v % 4) { case 0: {$B} break; case 1: h += $k; break; default: {$B} }"}},
        {"loops",
         Language::c,
         Alone::never,
         {"for (uint64_t left = $v % 4; left > 0; --left) {$B}",
          "for (int turn = 0; turn < 3; ++turn) { if ($v % 3 == 0) break;$B}"}},
        {"functions",
         Language::c,
         Alone::never,
         {"h = $f(lp, h);", "{ uint64_t (*volatile call)(void*, uint64_t) = $f; h = call(lp, h); }"}},
        {"static_numbers",
         Language::c,
         Alone::never,
         {"{ static uint64_t calls; h += ++calls; }", "{ static uint64_t seen[HOPPERS]; h += seen[me] ^= $v; }"}},
        {"qsort", Language::c, Alone::always, {"qsort($r.cells, ROW, sizeof h, compare_words);"}},
        {"lambdas",
         Language::cxx,
         Alone::never,
         {"[&] {$B}();", "h = [=](uint64_t h) {$Breturn h; }($v);",
          "h = Closure([&](uint64_t added) {$Breturn h + added; })($k);"}},
        {"exceptions",
         Language::cxx,
         Alone::never,
         {"try { throw_sometimes($v);$B} catch (const std::exception& error) { h += digest_text(error.what()); } "
          "catch (uint64_t thrown) { h ^= thrown; }",
          "try { try { throw_sometimes($v); } catch (...) {$Bthrow; } } catch (...) { ++h; }"}},
        {"static_constants",
         Language::cxx,
         Alone::never,
         {"{ static const std::string first = text_of($v); h += digest(first); }",
          "{ static const Vector first($k, $v); h += digest(first); }"}},
        {"static_containers",
         Language::cxx,
         Alone::always,
         {"{ static Map cache; insert_entry(cache, $v); h += digest(cache); }",
          "{ static std::string previous; previous.swap($s); }"}},
    };
    return topics;
}

const std::vector<Topic>& library_topics() {
    static const std::vector<Topic> topics = {
        {"library_calls", Language::c, Alone::always, {"h += plain_next($v);", "plain_fill($r.cells, $k);"}},
        {"library_pointers", Language::c, Alone::always, {"h += plain_functions[$v % 2]($v);"}},
        {"library_callbacks", Language::c, Alone::always, {"h = plain_call_back($f, lp, h);"}},
        {"library_allocations", Language::c, Alone::always, {"h += plain_remember($v);", "h += plain_register($v);"}},
        {"library_kept_pointers",
         Language::c,
         Alone::always,
         {"h += plain_read_kept($v % 8); plain_keep(me, &$n);", "plain_add_to_kept($v % 8, $v); plain_keep(me, &$n);"}},
        {"library_objects",
         Language::cxx,
         Alone::always,
         {"$s = plain_name($v);",
          "try { plain_check($v); } catch (const std::exception& error) { h += digest_text(error.what()); }"}},
        c_data("library_handle", "struct PlainHandle*", Alone::always,
               {"h += plain_use(&$a, $v);", "plain_close(&$a);"}, {"h = mix(h, plain_use(&$a, 0));"}, {}),
        {"library_virtual",
         Language::cxx,
         Alone::always,
         {"$a.reset(plain_new_counter());", "if ($a) h += $a->count($v);"},
         "std::unique_ptr<PlainCounter>",
         {"h = mix(h, $a ? $a->count(0) : 0);"},
         {"$a.swap($b);"}},
    };
    return topics;
}

}  // namespace tidemark::test::generated
