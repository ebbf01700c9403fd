// Lists whose links lie in their members, so that to wait allocates nothing. Not for use by models.
#pragma once

#include <tidemark/model.h>

#include <functional>
#include <map>

namespace tidemark::detail {

// A member may be a constant of the model's, so the links are mutable.
class Link {
public:
    Link() = default;
    // It takes the other's place.
    Link(Link&& other) noexcept { replace(other); }
    Link& operator=(Link&& other) noexcept {
        unlink();
        replace(other);
        return *this;
    }
    ~Link() { unlink(); }

    bool is_linked() const { return next_ != nullptr; }
    void unlink() {
        if (!is_linked()) return;
        next_->previous_ = previous_;
        previous_->next_ = next_;
        next_ = previous_ = nullptr;
    }

private:
    template <class>
    friend class List;

    void link_before(Link& next) {
        next_ = &next;
        previous_ = next.previous_;
        previous_->next_ = next.previous_ = this;
    }
    void replace(Link& other) {
        if (other.is_linked()) link_before(other);
        other.unlink();
    }

    mutable Link* previous_ = nullptr;
    mutable Link* next_ = nullptr;
};

template <class Member>
class List {
public:
    List() { ends_.next_ = ends_.previous_ = &ends_; }
    // So that what owns one can be put into a vector before its use.
    List(const List& other) : List() { other.require_empty(); }
    List& operator=(const List& other) {
        if (this != &other) require_empty(), other.require_empty();
        return *this;
    }
    ~List() {
        while (!empty()) ends_.next_->unlink();
    }

    bool empty() const { return ends_.next_ == &ends_; }
    Member& front() const { return static_cast<Member&>(*ends_.next_); }
    void push_back(Member& member) { member.link_before(ends_); }

    // The first that passes the test, or null.
    template <class Test>
    Member* find(Test&& test) const {
        for (Link* link = ends_.next_; link != &ends_; link = link->next_) {
            if (test(static_cast<Member&>(*link))) return static_cast<Member*>(link);
        }
        return nullptr;
    }
    template <class Visit>
    void for_each(Visit&& visit) const {
        find([&](Member& member) { return visit(member), false; });
    }

private:
    void require_empty() const {
        if (!empty()) tidemark_fail("it copied or moved a resource, store, container or signal that is in use");
    }

    Link ends_;
};

// Highest priority first, and then in the order of arrival.
template <class Member>
class Queue {
public:
    std::size_t size() const { return size_; }
    bool empty() const { return size_ == 0; }

    void push(Member& member) {
        (member.priority() == 0 ? usual_ : others_[member.priority()]).push_back(member);
        ++size_;
    }
    void remove(Member& member) {
        member.unlink();
        --size_;
        if (member.priority() == 0) return;
        if (const auto level = others_.find(member.priority()); level->second.empty()) others_.erase(level);
    }

    Member* front() const {
        return find([](const Member& /*any*/) { return true; });
    }
    template <class Test>
    Member* find(Test&& test) const {
        if (empty()) return nullptr;
        Member* found = nullptr;
        auto level = others_.begin();
        for (; found == nullptr && level != others_.end() && level->first > 0; ++level)
            found = level->second.find(test);
        if (found == nullptr) found = usual_.find(test);
        for (; found == nullptr && level != others_.end(); ++level) found = level->second.find(test);
        return found;
    }

private:
    List<Member> usual_;
    std::map<int, List<Member>, std::greater<>> others_;  // None is empty.
    std::size_t size_ = 0;
};

}  // namespace tidemark::detail
