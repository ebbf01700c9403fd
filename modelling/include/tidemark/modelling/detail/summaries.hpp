// What statistics keep of their observations. Each can take in another of its kind. Not for use by models.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

namespace tidemark::detail {

inline constexpr double no_value = std::numeric_limits<double>::quiet_NaN();

// By the updates of Welford and of Chan, Golub and LeVeque, which lose little to rounding.
struct Moments {
    double weight = 0;
    double mean = 0;
    double squares = 0;  // of the distances from the mean
    double least = 0;
    double most = 0;

    void add(double value, double its_weight = 1) { merge({its_weight, value, 0, value, value}); }
    void merge(const Moments& other) {
        if (other.weight == 0) return;
        if (weight == 0) return static_cast<void>(*this = other);
        const double distance = other.mean - mean;
        const double step = distance * (other.weight / (weight + other.weight));
        squares += other.squares + weight * distance * step;
        mean += step;
        weight += other.weight;
        least = std::min(least, other.least);
        most = std::max(most, other.most);
    }
    double if_any(double figure) const { return weight > 0 ? figure : no_value; }
};

// Dunning's t-digest, in about a hundred centroids that are smaller towards the ends. One that holds only equal values
// is known as such, so counts, and waits that are mostly zero, come out exactly.
class Digest {
public:
    void add(double value) {
        constexpr std::size_t most_unsorted = 64;
        unsorted_.push_back(value);
        if (unsorted_.size() == most_unsorted) compress({});
    }
    void merge(const Digest& other) {
        unsorted_.insert(unsorted_.end(), other.unsorted_.begin(), other.unsorted_.end());
        compress(other.centroids_);
    }

    // Interpolates between ranks, as R and NumPy do by default. `moments` are of the same values.
    double quantile(double share, const Moments& moments) const {
        const double wanted = share * (moments.weight - 1);
        double rank = 0;  // of the last point
        double value = moments.least;
        const auto reaches = [&](double next_rank, double next_value) {
            if (next_rank <= wanted) return rank = next_rank, value = next_value, false;
            value += (next_value - value) * (wanted - rank) / (next_rank - rank);
            return true;
        };
        double before = 0;
        for (const Centroid& one : sorted_with({})) {
            const double spread = one.is_pure() ? 0 : (one.size() - 1) / 2;
            if (reaches(before + spread, one.mean) || reaches(before + one.size() - 1 - spread, one.mean)) return value;
            before += one.size();
        }
        reaches(moments.weight - 1, moments.most);
        return moments.if_any(value);
    }

private:
    struct Centroid {
        double mean;
        double signed_size;  // negative if its values differ

        double size() const { return std::abs(signed_size); }
        bool is_pure() const { return signed_size > 0; }
        bool operator<(const Centroid& other) const { return mean < other.mean; }
    };

    // Equal values come together, and nothing else is lost.
    std::vector<Centroid> sorted_with(const std::vector<Centroid>& others) const {
        std::vector<Centroid> added = others;
        added.reserve(others.size() + unsorted_.size());
        for (const double value : unsorted_) added.push_back({value, 1});
        std::sort(added.begin(), added.end());
        std::vector<Centroid> all(centroids_.size() + added.size());
        std::merge(centroids_.begin(), centroids_.end(), added.begin(), added.end(), all.begin());
        std::size_t kept = 0;
        for (const Centroid& next : all) {
            if (kept != 0 && all[kept - 1].mean == next.mean && all[kept - 1].is_pure() && next.is_pure()) {
                all[kept - 1].signed_size += next.size();
            } else {
                all[kept++] = next;
            }
        }
        all.resize(kept);
        return all;
    }

    void compress(const std::vector<Centroid>& others) {
        constexpr std::size_t few = 64;
        constexpr double width = 0.04;  // of a centroid, over the standard deviation of its share
        const std::vector<Centroid> all = sorted_with(others);
        unsorted_.clear();
        centroids_.clear();
        double total = 0;
        for (const Centroid& one : all) total += one.size();
        double before = 0;  // the last centroid
        for (const Centroid& next : all) {
            if (!centroids_.empty()) {
                Centroid& last = centroids_.back();
                const double size = last.size() + next.size();
                const double middle = before + size / 2;
                const double spread = middle * (total - middle);
                if (all.size() > few && size * size <= width * width * spread && 3 * size * total <= spread) {
                    last = {last.mean + (next.mean - last.mean) * next.size() / size, -size};
                    continue;
                }
                before += last.size();
            }
            centroids_.push_back(next);
        }
    }

    std::vector<Centroid> centroids_;
    std::vector<double> unsorted_;
};

}  // namespace tidemark::detail
