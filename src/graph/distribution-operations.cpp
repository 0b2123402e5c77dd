// The rows of the table of operations for R's families of distributions.
#include "graph/array-functions.h"
#include "graph/operation-rows.h"
#include "math/cdfs.h"
#include "math/densities.h"
#include "math/noncentral.h"
#include "math/quantiles.h"
#include "math/tukey.h"

namespace carlo::rows {
namespace {

constexpr cdf::Series kCut = cdf::Series::kCutAsInR, kFull = cdf::Series::kFull;

template <quantile::Family kFamily>
void quantiles(const Form& form, double* out, Arguments args, unsigned broadcast) {
  quantile::at_many(kFamily, out, args, broadcast, form.n);
}

constexpr Operation kDistributionRows[] = {
    map("dnorm", 3, OF_KNOWN(density::normal(a, b, c))),
    map("dlnorm", 3, OF_KNOWN(density::lognormal(a, b, c))),
    map("dcauchy", 3, OF_KNOWN(density::cauchy(a, b, c))),
    map("dlogis", 3, OF_KNOWN(density::logistic(a, b, c))),
    map("dunif", 3, OF_KNOWN(density::uniform(a, b, c))),
    map("dexp", 2, OF_KNOWN(density::exponential(a, b))),
    map("dgamma", 3, OF_KNOWN(density::gamma(a, b, c))),
    map("dbeta", 3, OF_KNOWN(density::beta(a, b, c))),
    map("dt", 2, OF_KNOWN(density::student(a, b))),
    map("df", 3, OF_KNOWN(density::fisher(a, b, c)))
        .with("((1 - a) / (1 / b + a / c) / 2 - 1) / a; ~b; ~c"),
    map("dweibull", 3, OF_KNOWN(density::weibull(a, b, c))),
    map("dbinom", 3, OF_KNOWN(density::binomial(a, b, c))),
    map("dpois", 2, OF_KNOWN(density::poisson(a, b))),
    map("dgeom", 2, OF_KNOWN(density::geometric(a, b))),
    map("dnbinom", 3, OF_KNOWN(density::negative_binomial(a, b, c))),
    map("dnbinom_mu", 3, OF_KNOWN(density::negative_binomial_mean(a, b, c))),
    map("dhyper", 4, OF_KNOWN(density::hypergeometric(a, b, c, d))),
    map("dchisq_ncp", 3, OF_KNOWN(density::noncentral_chisq(a, b, c))).with("~size; ~size; ~size"),
    map("dbeta_ncp", 4, OF_KNOWN(density::noncentral_beta(a, b, c, d)))
        .with("~pmin(a, 1 - a) / 2; ~size; ~size; ~size"),
    map("df_ncp", 4, OF_KNOWN(density::noncentral_fisher(a, b, c, d))).with("~size; ~b; ~c; ~size"),
    map("dt_ncp", 3, OF_KNOWN(density::noncentral_student(a, b, c)))
        .with("~(10 + abs(a)) / 20; ~b; ~1 / 2"),

    // It is 0 below b.
    map("normal_cdf", 2, OF_KNOWN(a < b ? 0 : cdf::normal(a, 0, 1, {true, false})), &K::normal_cdf,
        kVectorSpecial)
        .with("exp(-a * a / 2) / sqrt(2 * pi)"),
    map("log_normal_cdf", 1, OF_KNOWN(cdf::normal(a, 0, 1, {true, true})), &K::log_normal_cdf,
        kVectorSpecial)
        .with("log_normal_cdf_slope(a, y)"),
    tail("plnorm", 4, 0, kInf, OF_KNOWN(cdf::lognormal(a, b, c, Tail::decode(d))))
        .with("cdf_slope(dlnorm(a, b, c), y, d, (log(a) - b) / c / c / a): s; -weigh(s, a); "
              "-weigh(s, a * (log(a) - b) / c)"),
    tail("pcauchy", 4, -kInf, kInf, OF_KNOWN(cdf::cauchy(a, b, c, Tail::decode(d))))
        .with("cdf_slope(dcauchy(a, b, c), y, d, 0): s; -s; -weigh(s, a - b) | c"),
    tail("plogis", 4, -kInf, kInf, OF_KNOWN(cdf::logistic(a, b, c, Tail::decode(d))))
        .with("cdf_slope(dlogis(a, b, c), y, d, 1 / c): s; -s; -weigh(s, a - b) | c"),
    tail("punif", 4, -kInf, kInf, OF_KNOWN(cdf::uniform(a, b, c, Tail::decode(d))))
        .with("finite_part(cdf_slope(dunif(a, b, c), y, d, 0)): s; weigh(s, (a - c) / (c - b)); "
              "weigh(s, (b - "
              "a) / (c - b))"),
    // This one takes a rate, whose slope is finite at 0.
    tail("pexp", 3, 0, kInf, OF_KNOWN(cdf::exponential(a, 1 / b, Tail::decode(c))))
        .with("weigh(<(0, a), hazard_slope(a * b, c)): weigh(s, b); weigh(s, a)"),
    tail("pgamma", 4, 0, kInf, OF_KNOWN(cdf::gamma(a, b, c, Tail::decode(d))))
        .at_many([](const Form& form, double* out, Arguments args,
                    unsigned broadcast) { cdf::gamma_at_many(out, args, broadcast, form.n); },
                 8)
        .with("cdf_slope(dgamma(a, b, c), y, d, b / a - 1 / c): s; ~b / (1 + sqrt(b)) + "
              "pmin(abs(a / c - b), b) / 100; -weigh(finite_part(a), s) | c"),
    tail("pbeta", 4, 0, 1, OF_KNOWN(cdf::beta(a, b, c, Tail::decode(d))))
        .with("cdf_slope(dbeta(a, b, c), y, d, b / a - c / (1 - a)); ~b / (1 + sqrt(pmin(b, c))) "
              "+ pmin(abs(c * a / (1 - a) - b), b) / 100; ~c / (1 + sqrt(pmin(b, c))) + "
              "pmin(abs(b * (1 - a) / a - c), c) / 100"),
    tail("pt", 3, -kInf, kInf, OF_KNOWN(cdf::student(a, b, Tail::decode(c))))
        .with("cdf_slope(dt(a, b), y, c, 1 / (1 / a + a / b)); ~b"),
    tail("pf", 4, 0, kInf, OF_KNOWN(cdf::fisher(a, b, c, Tail::decode(d))))
        .with("cdf_slope(df(a, b, c), y, d, (1 / a - 1) / (1 / b + a / c) / 2); ~b; ~c"),
    tail("pweibull", 4, 0, kInf, OF_KNOWN(cdf::weibull(a, b, c, Tail::decode(d))))
        .with("pow(pmax(a, 0) / c, b): weigh(hazard_slope(s, d), s) * b | a; "
              "weigh(weigh(hazard_slope(s, d), s), log(a / c)); -weigh(hazard_slope(s, d), s) * "
              "b | c"),
    tail("pbinom", 4, -1, kInf, OF_KNOWN(cdf::binomial(a, b, c, Tail::decode(d))))
        .with("count(a): 0; 0; -weigh(b, cdf_slope(dbinom(s, b - 1, c), y, d, ((s + 1) / c - (b "
              "- s) / (1 - c)) / b))"),
    tail("ppois", 3, -1, kInf, OF_KNOWN(cdf::poisson(a, b, Tail::decode(c))))
        .with("count(a): 0; -cdf_slope(dpois(s, b), y, c, (s + 1) / b - 1)"),
    tail("pgeom", 3, -1, kInf, OF_KNOWN(cdf::geometric(a, b, Tail::decode(c))))
        .with("count(a): 0; weigh(cdf_slope(dgeom(s, b), y, c, b / (1 - b)), s + 1) | b"),
    tail("pnbinom", 4, -1, kInf, OF_KNOWN(cdf::negative_binomial(a, b, c, Tail::decode(d))))
        .with("count(a): 0; ~b / (1 + sqrt(pmin(b, abs(s)))) + pmin(abs(s * c / (1 - c) - b), b) "
              "/ 100; weigh(cdf_slope(dnbinom(s, b, c), y, d, (b - (s + 1) * c / (1 - c)) / (s + "
              "b)), s + b) | c"),
    tail("pnbinom_mu", 4, -1, kInf, OF_KNOWN(cdf::negative_binomial_mean(a, b, c, Tail::decode(d))))
        .with("count(a): 0; ~b; -weigh(cdf_slope(dnbinom_mu(s, b, c), y, d, ((s + 1) / c - 1) / "
              "(1 + s / b)), (1 + s / b) / (1 + c / b))"),
    inverse("qnorm", 4, OF_KNOWN(quantile::normal(a, b, c, Tail::decode(d))))
        .at_many(quantiles<quantile::kNormal>, 3)
        .with("1 / cdf_slope(dnorm(y, b, c), a, d, (y - b) / c / c); 1; qnorm(a, 0, 1, d)"),
    inverse("qcauchy", 4, OF_KNOWN(quantile::cauchy(a, b, c, Tail::decode(d))))
        .with("c / cdf_slope(dcauchy(qcauchy(a, 0, 1, d), 0, 1), a, d, 0); 1; qcauchy(a, 0, 1, d)"),
    inverse("qlogis", 4, OF_KNOWN(quantile::logistic(a, b, c, Tail::decode(d))))
        .with("1 / cdf_slope(dlogis(y, b, c), a, d, 1 / c); 1; qlogis(a, 0, 1, d)"),
    map("qunif", 4, OF_KNOWN(quantile::uniform(a, b, c, Tail::decode(d))))
        .at_many(quantiles<quantile::kUniform>, 0.2)
        .with("(c - b) / cdf_slope(0, a, d, 0); -qunif(a, -1, 0, d); qunif(a, 0, 1, d)"),
    inverse("qexp", 3, OF_KNOWN(quantile::exponential(a, b, Tail::decode(c))))
        .at_many(quantiles<quantile::kExponential>, 0.6)
        .with("1 / cdf_slope(dexp(y, b), a, c, 1 / b); y | b"),
    inverse("qweibull", 4, OF_KNOWN(quantile::weibull(a, b, c, Tail::decode(d))))
        .with("1 / cdf_slope(dweibull(y, b, c), a, d, a * b / y); -weigh(y, log(y / c)) | b; y | "
              "c"),

    // The rows from here to the generators give NaN for a point that is left to R.
    inverse("qgamma", 4, OF_KNOWN(quantile::gamma(a, b, c, Tail::decode(d))))
        .with("cdf_slope(dgamma(y, b, c), a, d, 0): finite_part(1 / s); -finite_part(pgamma'b(y, "
              "b, c, d) / s); "
              "y | c"),
    inverse("qbeta", 4, OF_KNOWN(quantile::beta(a, b, c, Tail::decode(d))))
        .with("cdf_slope(dbeta(y, b, c), a, d, 0): finite_part(1 / s); -finite_part(pbeta'b(y, b, "
              "c, d) / s); "
              "-finite_part(pbeta'c(y, b, c, d) / s)"),
    inverse("qt", 3, OF_KNOWN(quantile::student(a, b, Tail::decode(c))))
        .with("cdf_slope(dt(y, b), a, c, 0): finite_part(1 / s); -finite_part(pt'b(y, b, c) / s)"),
    map("qbinom", 4, OF_KNOWN(quantile::binomial(a, b, c, Tail::decode(d)))),
    map("qpois", 3, OF_KNOWN(quantile::poisson(a, b, Tail::decode(c)))),
    map("qnbinom", 4, OF_KNOWN(quantile::negative_binomial(a, b, c, Tail::decode(d)))),
    map("qnbinom_mu", 4, OF_KNOWN(quantile::negative_binomial_mean(a, b, c, Tail::decode(d)))),
    tail("pchisq_ncp", 4, 0, kInf, OF_KNOWN(cdf::noncentral_chisq(a, b, c, Tail::decode(d))))
        .with("cdf_slope(dchisq_ncp(a, b, c), y, d, 0); ~size; "
              "-cdf_slope(dchisq_ncp(a, b + 2, c), y, d, 0)"),
    inverse("qchisq_ncp", 4, OF_KNOWN(quantile::noncentral_chisq(a, b, c, Tail::decode(d))))
        .with("cdf_slope(dchisq_ncp(y, b, c), a, d, 0): finite_part(1 / s); "
              "-finite_part(pchisq_ncp'b(y, b, c, d) / s); "
              "finite_part(exp(dchisq_ncp(y, b + 2, c) - dchisq_ncp(y, b, c)))"),
    // These have no room for a Tail, and are for the lower one.
    map("log_phyper", 4, OF_KNOWN(cdf::hypergeometric(a, b, c, d, {true, true}))),
    map("qhyper", 4, OF_KNOWN(quantile::hypergeometric(a, b, c, d))),
    map("pbeta_full", 4, OF_KNOWN(cdf::noncentral_beta(a, 1 - a, b, c, d, kFull)))
        .with("0; ~size; ~size; (pbeta_full(a, b + 1, c, d) - y) / 2"),
    map("pbeta_ncp", 4, OF_KNOWN(cdf::noncentral_beta(a, 1 - a, b, c, d, kCut)))
        .with("exp(dbeta_ncp(a, b, c, d)); pbeta_full'b(a, b, c, d); pbeta_full'c(a, b, c, d); "
              "pbeta_full'd(a, b, c, d)"),
    map("qbeta_ncp", 4, OF_KNOWN(quantile::noncentral_beta(a, b, c, d)))
        .with("finite_part(exp(-dbeta_ncp(y, b, c, d))): s; -weigh(pbeta_full'b(y, b, c, d), s); "
              "-weigh(pbeta_full'c(y, b, c, d), s); -weigh(pbeta_full'd(y, b, c, d), s)"),
    map("pt_full", 3, OF_KNOWN(cdf::noncentral_student(a, b, c, kFull))).with("0; ~b; ~1"),
    map("pt_ncp", 3, OF_KNOWN(cdf::noncentral_student(a, b, c, kCut)))
        .with("exp(dt_ncp(a, b, c)); pt_full'b(a, b, c); pt_full'c(a, b, c)"),
    map("qt_ncp", 3, OF_KNOWN(quantile::noncentral_student(a, b, c)))
        .with("exp(-dt_ncp(y, b, c)): s; -weigh(pt_full'b(y, b, c), s); "
              "-weigh(pt_full'c(y, b, c), s)"),
    map("ptukey", 4, OF_KNOWN(tukey::cdf(a, b, c, d))).with("~1 + finite_part(a) / 8; ~b; ~c; ~d"),
    map("qtukey", 4, OF_KNOWN(tukey::quantile(a, b, c, d)))
        .with("1 / ptukey'a(y, b, c, d): s; -weigh(ptukey'b(y, b, c, d), s); "
              "-weigh(ptukey'c(y, b, c, d), s); -weigh(ptukey'd(y, b, c, d), s)"),

    whole("categorical", Shape::kLookup, 2, array::categorical, 2),
    draw("runif", 2, variate::uniform, kVectorMath),
    draw("rnorm", 2, variate::normal, 1),
    draw("rlnorm", 2, variate::lognormal, 2),
    draw("rexp", 1, variate::exponential, 1),
    draw("rgamma", 2, variate::gamma, 4),
    draw("rbeta", 2, variate::beta, 8),
    draw("rt", 1, variate::student, 6),
    draw("rf", 2, variate::fisher, 10),
    draw("rcauchy", 2, variate::cauchy, 3),
    draw("rlogis", 2, variate::logistic, 3),
    draw("rweibull", 2, variate::weibull, 3),
    draw("rbinom", 2, variate::binomial, kScalarMath),
    draw("rpois", 1, variate::poisson, kScalarMath),
    draw("rgeom", 1, variate::geometric, 5),
    draw("rnbinom", 2, variate::negative_binomial, 2 * kScalarMath),
    draw("rhyper", 3, variate::hypergeometric, 20 * kScalarMath),
};

}  // namespace

void add_distributions(std::vector<Operation>& table) {
  for (const Operation& row : kDistributionRows) table.push_back(row);
}

}  // namespace carlo::rows
