// The operations of generated models on standard containers, strings and streams. Each keeps the size bounded.
#pragma once

#include <algorithm>
#include <deque>
#include <forward_list>
#include <iomanip>
#include <list>
#include <map>
#include <set>
#include <sstream>
#include <string>
#include <unordered_map>
#include <vector>

#include "frame.h"

using Vector = std::vector<uint64_t>;
using Strings = std::vector<std::string>;
using Deque = std::deque<uint64_t>;
using List = std::list<std::string>;
using ForwardList = std::forward_list<uint64_t>;
using Map = std::map<unsigned, std::string>;
using Multimap = std::multimap<unsigned, uint64_t>;
using Set = std::set<uint64_t>;
using HashMap = std::unordered_map<unsigned, uint64_t>;

constexpr std::size_t most_elements = 32;
constexpr std::size_t most_characters = 120;
constexpr unsigned keys = 200;

// Some are short enough to lie inside the string object.
OPERATION std::string text_of(uint64_t value) { return std::string(1 + value % 40, char('a' + value % 26)); }

inline uint64_t digest(uint64_t value) { return value; }
OPERATION uint64_t digest(const std::string& text) { return digest_bytes(text.data(), text.size()); }
OPERATION uint64_t digest(const std::stringstream& stream) { return digest(stream.str()) + stream.flags(); }

template <class Value>
uint64_t digest(const std::pair<const unsigned, Value>& entry) {
    return entry.first + digest(entry.second);
}

template <class Container, class = typename Container::iterator>
OPERATION uint64_t digest(const Container& container) {
    uint64_t result = 0;
    for (const auto& element : container) result = mix(result, digest(element));
    return result;
}

template <class Element>
Element element_of(uint64_t value) {
    if constexpr (std::is_same_v<Element, std::string>) {
        return text_of(value);
    } else {
        return value;
    }
}

template <class Container>
auto some_position(Container& container, uint64_t value) {
    return std::next(container.begin(), value % container.size());
}

template <class Container>
OPERATION void erase_one(Container& container, uint64_t value) {
    if (!container.empty()) container.erase(some_position(container, value));
}

// Many at once, so that most insertions free nothing: freeing a shared node would make their event run alone.
template <class Container>
OPERATION void trim(Container& container) {
    if (container.size() <= most_elements) return;
    while (container.size() > most_elements / 4) erase_one(container, 0);
}

OPERATION void trim(ForwardList& list) {
    while (std::size_t(std::distance(list.begin(), list.end())) > most_elements) list.pop_front();
}

OPERATION void trim(std::string& text) {
    if (text.size() > most_characters) text.erase(0, text.size() - most_characters / 4);
}

template <class Sequence>
OPERATION void append(Sequence& sequence, uint64_t value) {
    sequence.push_back(element_of<typename Sequence::value_type>(value));
    trim(sequence);
}

template <class Sequence>
OPERATION void prepend(Sequence& sequence, uint64_t value) {
    sequence.push_front(element_of<typename Sequence::value_type>(value));
    trim(sequence);
}

template <class Sequence>
OPERATION void replace_one(Sequence& sequence, uint64_t value) {
    if (!sequence.empty()) *some_position(sequence, value) = element_of<typename Sequence::value_type>(value);
}

template <class Table>
OPERATION void insert_entry(Table& table, uint64_t value) {
    table.emplace(unsigned(value % keys), element_of<typename Table::mapped_type>(value));
    trim(table);
}

OPERATION void insert_key(Set& set, uint64_t value) {
    set.insert(value % keys);
    trim(set);
}

template <class Table>
OPERATION void update_entry(Table& table, uint64_t value) {
    const auto found = table.find(value % keys);
    if (found != table.end()) found->second = element_of<typename Table::mapped_type>(value);
}

template <class Table>
OPERATION uint64_t entry_before(const Table& table, uint64_t value) {
    const auto after = table.lower_bound(value % keys);
    return after == table.begin() ? 0 : digest(*std::prev(after));
}

template <class Container>
OPERATION void clear(Container& container) {
    container.clear();
}

template <class List>
OPERATION void sort_nodes(List& list) {
    list.sort();
}

OPERATION void sort_values(Vector& values) { std::sort(values.begin(), values.end()); }

template <class Value>
OPERATION void pass_by_swap(Value& to, Value& from) {
    std::swap(to, from);
}

template <class Value>
OPERATION void pass_by_move(Value& to, Value& from) {
    to = std::move(from);
    from = Value();
}

template <class Value>
OPERATION void pass_by_copy(Value& to, const Value& from) {
    to = from;
}

template <class Sequence>
OPERATION void pass_last(Sequence& to, Sequence& from) {
    if (from.empty()) return;
    to.push_back(std::move(from.back()));
    from.pop_back();
    trim(to);
}

OPERATION void splice_one(List& to, List& from, uint64_t value) {
    if (!from.empty()) to.splice(to.end(), from, some_position(from, value));
    trim(to);
}

OPERATION void splice_all(List& to, List& from) {
    to.splice(to.end(), from);
    trim(to);
}

OPERATION void splice_all(ForwardList& to, ForwardList& from) {
    to.splice_after(to.before_begin(), from);
    trim(to);
}

template <class List>
OPERATION void merge_lists(List& to, List& from) {
    sort_nodes(to);
    sort_nodes(from);
    to.merge(from);
    trim(to);
}

template <class Table>
OPERATION void merge_tables(Table& to, Table& from) {
    to.merge(from);
    trim(to);
}

template <class Table>
OPERATION void extract_one(Table& to, Table& from, uint64_t value) {
    if (!from.empty()) to.insert(from.extract(some_position(from, value)));
    trim(to);
}

OPERATION void append_text(std::string& text, uint64_t value) { trim(text += std::to_string(value % 100000)); }
OPERATION void insert_text(std::string& text, uint64_t value) { trim(text.insert(text.size() / 2, text_of(value))); }
OPERATION void read_word(std::string& text, uint64_t value) { std::istringstream(text_of(value) + " more") >> text; }

OPERATION void read_line(std::string& text, uint64_t value) {
    std::istringstream lines(text_of(value) + " more\nnext");
    std::getline(lines, text);
}

OPERATION void write_field(std::stringstream& stream, uint64_t value) {
    stream.clear();
    if (stream.tellp() > std::streamoff(most_characters)) stream.str("");
    stream << std::setw(value % 9) << value % 100000 << (value % 3 ? ' ' : '\n');
}

OPERATION uint64_t read_number(std::stringstream& stream) {
    uint64_t number = 0;
    stream.clear();
    stream >> number;
    return number;
}
