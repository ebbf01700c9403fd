// Exchanges keep an order book in a Boost multi-index container, and draw orders with Boost.Random in every event.
#define HOP_LOOKAHEAD 0.25

#include <boost/circular_buffer.hpp>
#include <boost/multi_index/hashed_index.hpp>
#include <boost/multi_index/member.hpp>
#include <boost/multi_index/ordered_index.hpp>
#include <boost/multi_index_container.hpp>
#include <boost/random/mersenne_twister.hpp>
#include <boost/random/normal_distribution.hpp>
#include <boost/random/poisson_distribution.hpp>
#include <numeric>

#include "../programs/hops.h"

namespace {

namespace indices = boost::multi_index;

struct Order {
    unsigned id;
    double price;
};

using ById = indices::hashed_unique<indices::member<Order, unsigned, &Order::id>>;
using ByPrice = indices::ordered_non_unique<indices::member<Order, double, &Order::price>>;

struct Exchange {
    boost::random::mt11213b generator;
    boost::multi_index_container<Order, indices::indexed_by<ById, ByPrice>> book;
    boost::circular_buffer<double> trades{8};
};

void open_exchange(Hopper* lp) {
    auto* exchange = new Exchange;
    exchange->generator.seed(lp->me + 1);
    lp->own = exchange;
}

void trade(Hopper* lp) {
    auto& [generator, book, trades] = *static_cast<Exchange*>(lp->own);
    book.insert({lp->events, boost::random::normal_distribution<>(100 + lp->now / 100, 5)(generator)});
    const std::size_t cancelled = book.erase(lp->events - boost::random::poisson_distribution<unsigned>(20)(generator));
    if (auto& by_price = book.get<1>(); by_price.size() > 30) {
        trades.push_back(by_price.begin()->price);
        by_price.erase(by_price.begin());
    }
    std::printf("exchange %u: %zu cancelled, turnover %.17g\n", lp->me, cancelled,
                std::accumulate(trades.begin(), trades.end(), 0.0));
}

}  // namespace

int main() {
    on_start = open_exchange;
    return run_hops(trade, 1000);
}
