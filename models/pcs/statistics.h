// Statistics of the whole network, which every event adds to.
#pragma once

#include <tidemark/tidemark.hpp>

namespace pcs {

enum class Keeping { none, globals, central };

struct Statistics {
    unsigned long calls = 0;
    unsigned long hand_offs = 0;
    double power = 0;

    void add(const Statistics& news) {
        calls += news.calls;
        hand_offs += news.hand_offs;
        power += news.power;
    }
};

inline Statistics network;

// What a model must do if its engine has no shared variables: an LP that is sent every addition.
class Centre {
public:
    void on(const Statistics& news, tidemark::Context& /*sim*/) { kept_.add(news); }
    void finish() { network = kept_; }

private:
    Statistics kept_;
};

}  // namespace pcs
