// Trackers run a Kalman filter with Eigen in every event, on matrices of fixed and of dynamic size.
#define HOP_LOOKAHEAD 0.25

#include <Eigen/Core>
#include <Eigen/LU>

#include "../programs/hops.h"

namespace {

struct Tracker {
    Eigen::Vector2d estimate = Eigen::Vector2d::Zero();
    Eigen::Matrix2d covariance = Eigen::Matrix2d::Identity();
    Eigen::VectorXd residuals;
};

// Every LP reads it.
Eigen::MatrixXd smoothing;

void track(Hopper* lp) {
    auto& [estimate, covariance, residuals] = *static_cast<Tracker*>(lp->own);
    const Eigen::Vector2d residual = Eigen::Vector2d(lp->now, fraction(&lp->dice)) - estimate;
    covariance += 0.1 * Eigen::Matrix2d::Identity();
    const Eigen::Matrix2d gain = covariance * (covariance + Eigen::Matrix2d::Identity()).inverse();
    estimate += gain * residual;
    covariance -= gain * covariance;

    const Eigen::Index kept = residuals.size() % smoothing.cols() + 1;
    residuals.conservativeResize(kept);
    residuals[kept - 1] = residual.norm();
    const Eigen::VectorXd smoothed = smoothing.leftCols(kept) * residuals;
    std::printf("tracker %u: %.17g %.17g\n", lp->me, estimate.x(), smoothed.sum());
}

}  // namespace

int main() {
    smoothing = Eigen::MatrixXd::Constant(12, 12, 0.01) + Eigen::MatrixXd::Identity(12, 12);
    on_start = [](Hopper* lp) { lp->own = new Tracker; };
    return run_hops(track, 1000);
}
