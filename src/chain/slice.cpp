// A chain of slice updates, which learns its widths during warm-up.
#include "chain/metropolis.h"
#include "chain/slicer.h"

namespace carlo {
namespace {

class SliceChain final : public Metropolis {
 public:
  SliceChain(Setup setup, std::vector<double> widths)
      : Metropolis(std::move(setup)),
        learns_(widths.empty()),
        transform_(target_.bounds(), x_, !learns_),
        widths_(learns_ ? std::vector<double>(transform_.size(), 1) : std::move(widths)),
        slicer_(target_, transform_, widths_, seed_, true) {
    if (widths_.size() != transform_.size())
      throw std::invalid_argument("the widths do not match the target");
    slicer_.move_to(x_.data());
  }

  void move_to(const double* x) override {
    Metropolis::move_to(x);
    slicer_.move_to(x_.data());
  }

  void advance(std::uint64_t until, Trace& trace) override {
    while (steps_ < until) {
      slicer_.exploring = steps_ < warmup_;
      double value = std::isnan(log_density_) ? slicer_.log_density() : log_density_;
      bool moved = false;
      for (std::size_t j = 0; j < widths_.size(); ++j) {
        const double before = slicer_.free_point()[j];
        if (!slicer_.update(j, value)) continue;
        moved = true;
        x_ = slicer_.point();
        if (learns_ && slicer_.exploring) learn(j, std::fabs(slicer_.free_point()[j] - before));
      }
      log_density_ = value;
      accepted_ += moved && steps_ >= warmup_;
      trace.after(++steps_, x_);
    }
  }

  void archive(Archive archive) override {
    Metropolis::archive(archive);
    archive.numbers("widths", widths_);
    slicer_.archive(archive);
  }

 private:
  // A running geometric mean of the moves soon forgets a width of the wrong size.
  void learn(std::size_t j, double move) {
    constexpr double kWidthOverMove = 8;
    const double rate = std::pow(static_cast<double>(steps_) + 1, -0.6);
    if (move > 0)
      widths_[j] = std::clamp(widths_[j] * std::pow(kWidthOverMove * move / widths_[j], rate),
                              1e-300, 1e300);
  }

  const bool learns_;
  const Transform transform_;
  std::vector<double> widths_;
  Slicer slicer_;
};

}  // namespace

std::unique_ptr<Metropolis> make_slice(Metropolis::Setup setup, std::vector<double> widths) {
  return std::unique_ptr<Metropolis>(new SliceChain(std::move(setup), std::move(widths)));
}

}  // namespace carlo
