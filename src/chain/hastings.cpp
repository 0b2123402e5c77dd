// Metropolis-Hastings with a proposal that is a distribution, or a function of the user's.
#include <algorithm>

#include "chain/metropolis.h"
#include "math/buffer.h"

namespace carlo {
namespace {

class Independence final : public Metropolis {
 public:
  Independence(Setup setup, std::unique_ptr<Sampler> sampler, std::unique_ptr<Function> log_density)
      : Metropolis(std::move(setup)),
        sampler_(std::move(sampler)),
        density_(std::move(log_density)),
        size_(x_.size()),
        block_(sampler_->block()),
        proposed_(size_),
        points_(block_ * size_),
        values_(block_),
        log_proposals_(block_),
        thresholds_(block_) {
    if (sampler_->size() != size_ || density_->inputs() != size_) {
      throw std::invalid_argument("the proposal does not match the target");
    }
  }

  bool calls_r() const override {
    return Metropolis::calls_r() || sampler_->calls_r() || density_->calls_r();
  }

  void advance(std::uint64_t until, Trace& trace) override {
    if (std::isnan(log_density_)) {
      log_density_ = target_.log_density(x_.data());
      previewed_ = false;
    }
    if (std::isnan(log_proposal_)) density_->evaluate(x_.data(), &log_proposal_);
    const Columns points{points_.data(), block_};
    while (steps_ < until) {
      if (steps_ >= block_end_) draw_block(points);
      const std::size_t t = steps_ + block_ - block_end_;
      for (std::size_t j = 0; j < size_; ++j) proposed_[j] = points(t, j);
      const bool known = previewed_ && values_[t] < kInf && target_.contains(proposed_.data());
      const double value = known ? values_[t] : target_.log_density(proposed_.data());
      if (std::isnan(log_proposals_[t]) || log_proposals_[t] == -kInf) {
        if (value > -kInf) throw BadPoint{"proposal", proposed_, log_proposals_[t]};
      } else if (accepts(value - log_proposals_[t], log_density_ - log_proposal_, thresholds_[t])) {
        x_ = proposed_;
        log_density_ = value;
        log_proposal_ = log_proposals_[t];
        accepted_ += steps_ >= warmup_;
      }
      trace.after(++steps_, x_);
    }
  }

  void move_to(const double* x) override {
    Metropolis::move_to(x);
    log_proposal_ = kNaN;
  }

  void archive(Archive archive) override {
    Metropolis::archive(archive);
    archive.number("log_proposal", log_proposal_);
    // R's generator cannot be wound back to draw the block again.
    if (!sampler_->calls_r()) return;
    archive.count("block_end", block_end_, steps_ + block_);
    archive.numbers("points", points_);
    archive.numbers("values", values_);
    archive.numbers("log_proposals", log_proposals_);
    archive.numbers("thresholds", thresholds_);
  }

 private:
  void draw_block(Columns points) {
    Stream stream(seed_.child(steps_ / block_));
    stream.exponentials(thresholds_.data(), block_);
    sampler_->draw(stream, block_, points);
    density_->evaluate_many(points, block_, {log_proposals_.data(), block_});
    target_.function().preview(points, block_, {values_.data(), block_});
    previewed_ = true;
    block_end_ = (steps_ / block_ + 1) * block_;
  }

  const std::unique_ptr<Sampler> sampler_;
  const std::unique_ptr<Function> density_;
  const std::size_t size_, block_;
  double log_proposal_ = kNaN;
  std::vector<double> proposed_;
  Buffer points_, values_, log_proposals_, thresholds_;
  std::uint64_t block_end_ = 0;
  bool previewed_ = true;
};

class Custom final : public Metropolis {
 public:
  Custom(Setup setup, std::unique_ptr<Function> sample, std::unique_ptr<Function> log_density)
      : Metropolis(std::move(setup)),
        sample_(std::move(sample)),
        density_(std::move(log_density)),
        size_(x_.size()),
        stream_(seed_),
        triple_(3 * size_) {
    if (sample_->inputs() != size_ || sample_->outputs() != size_ ||
        (density_ && density_->inputs() != 2 * size_)) {
      throw std::invalid_argument("the proposal does not match the target");
    }
    sample_->use_stream(&stream_);
  }

  bool calls_r() const override {
    return Metropolis::calls_r() || sample_->calls_r() || (density_ && density_->calls_r());
  }

  void advance(std::uint64_t until, Trace& trace) override {
    if (std::isnan(log_density_)) log_density_ = target_.log_density(x_.data());
    // Laid out as from, to, from, so that both orders of the pair are at hand.
    double *from = triple_.data(), *to = from + size_;
    while (steps_ < until) {
      sample_->evaluate(x_.data(), to);
      if (std::any_of(to, to + size_, [](double value) { return std::isnan(value); }))
        throw BadPoint{"proposed", x_};
      const double value = target_.log_density(to), threshold = stream_.exponential();
      double forward = 0, back = 0;
      if (density_ && value > -kInf) {
        std::copy(x_.begin(), x_.end(), from);
        std::copy(x_.begin(), x_.end(), to + size_);
        density_->evaluate(to, &forward);
        density_->evaluate(from, &back);
        if (!(forward > -kInf) || std::isnan(back))
          throw BadPoint{"proposal", {to, to + size_}, std::isnan(back) ? back : forward};
      }
      if (accepts(value - forward, log_density_ - back, threshold)) {
        x_.assign(to, to + size_);
        log_density_ = value;
        accepted_ += steps_ >= warmup_;
      }
      trace.after(++steps_, x_);
    }
  }

  void archive(Archive archive) override {
    Metropolis::archive(archive);
    archive.stream("stream", stream_);
  }

 private:
  const std::unique_ptr<Function> sample_, density_;
  const std::size_t size_;
  Stream stream_;
  std::vector<double> triple_;
};

}  // namespace

std::unique_ptr<Metropolis> make_independence(Metropolis::Setup setup,
                                              std::unique_ptr<Sampler> sampler,
                                              std::unique_ptr<Function> log_density) {
  return std::unique_ptr<Metropolis>(
      new Independence(std::move(setup), std::move(sampler), std::move(log_density)));
}

std::unique_ptr<Metropolis> make_custom(Metropolis::Setup setup, std::unique_ptr<Function> sample,
                                        std::unique_ptr<Function> log_density) {
  return std::unique_ptr<Metropolis>(
      new Custom(std::move(setup), std::move(sample), std::move(log_density)));
}

}  // namespace carlo
