// A timed 2x2 loopback radio for SoapySDR. soapytest.go describes it.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <cmath>
#include <cstdint>
#include <mutex>
#include <stdexcept>
#include <unistd.h>

namespace {

struct Sample { float re, im; };

const Sample channel[2][2] = {{{1.2f, 0}, {0.48f, 0.64f}}, {{0, -0.6f}, {-1, 0.75f}}};
const long long delay = 5;
const double pathGain = -20, noiseLevel = -80, maxGain = 60;
const size_t packet = 1000;  // samples per read or write, so that both are partial
const int TX = SOAPY_SDR_TX, RX = SOAPY_SDR_RX;

double amplitude(double decibels) { return std::pow(10, decibels / 20); }

class Loopback : public SoapySDR::Device {
    typedef SoapySDR::Stream Stream;
    typedef SoapySDR::Kwargs Kwargs;
    typedef SoapySDR::RangeList Ranges;
    typedef std::vector<std::string> Names;
    typedef std::lock_guard<std::mutex> Lock;

    mutable std::mutex mutex;
    std::string fault, until, clockSource = "internal";
    double gain[2][2] = {{maxGain, maxGain}, {0, 0}}, frequency[2][2] = {}, rate = 1e6;
    bool automatic[2] = {true, true};
    std::vector<size_t> used[2];
    uint64_t seed = 1;

    long long now = 1000000;  // in samples
    std::vector<Sample> sent[2];
    long long sentAt = 0;
    bool writing = false, endless = false, listening = false;
    int event = SOAPY_SDR_TIMEOUT;
    long long readAt = 0, readFrom = 0, readEnd = 0;

    long long ticks(long long ns) const { return std::llround(ns * 1e-9 * rate); }
    long long nanoseconds(long long ticks) const { return std::llround(ticks / rate * 1e9); }
    int direction(Stream *stream) const { return (std::vector<size_t> *)stream - used; }

    double uniform() {
        seed = seed * 6364136223846793005ULL + 1442695040888963407ULL;
        return ((seed >> 11) + 0.5) / 9007199254740992.0;
    }

    // An endless stream is taken to repeat its last write.
    Sample transmitted(size_t n, long long at) const {
        long long index = at - delay - sentAt, length = sent[n].size();
        if (endless && length > 0) index = (index % length + length) % length;
        return index >= 0 && index < length ? sent[n][index] : Sample{0, 0};
    }

    Sample received(size_t m, long long at, const double path[2], double scale) {
        double radius = amplitude(noiseLevel) * std::sqrt(-std::log(uniform())), angle = 2 * M_PI * uniform();
        double re = radius * std::cos(angle), im = radius * std::sin(angle);
        for (size_t n = 0; n < 2; n++) {
            Sample x = transmitted(n, at), h = channel[m][n];
            re += path[n] * (h.re * x.re - h.im * x.im);
            im += path[n] * (h.re * x.im + h.im * x.re);
        }
        return {float(std::fmax(-1, std::fmin(1, scale * re))), float(std::fmax(-1, std::fmin(1, scale * im)))};
    }

public:
    explicit Loopback(const Kwargs &args) : fault(args.count("fault") ? args.at("fault") : ""),
        until(args.count("until") ? args.at("until") : "") {}

    std::string getDriverKey() const override { return "hbtest_loopback"; }
    std::string getHardwareKey() const override { return "test module"; }
    size_t getNumChannels(int) const override { return 2; }

    bool hasGainMode(int d, size_t) const override { return d == RX; }
    void setGainMode(int, size_t c, bool on) override { automatic[c] = on; }
    bool getGainMode(int, size_t c) const override { return automatic[c]; }
    SoapySDR::Range getGainRange(int, size_t) const override { return {0, maxGain, 0.5}; }
    void setGain(int d, size_t c, double value) override { Lock lock(mutex); gain[d][c] = value; }
    double getGain(int d, size_t c) const override { Lock lock(mutex); return gain[d][c]; }

    Ranges getFrequencyRange(int, size_t) const override { return {{1e8, 3e9}, {5e9, 6e9}}; }
    void setFrequency(int d, size_t c, double value, const Kwargs &) override {
        if (fault != "deaf") frequency[d][c] = value;
    }
    double getFrequency(int d, size_t c) const override { return frequency[d][c]; }
    Ranges getSampleRateRange(int, size_t) const override { return {{1e5, 4e7}}; }
    void setSampleRate(int, size_t, double value) override {
        if (value == 13e6) throw std::runtime_error("unlucky rate");
        rate = value;
    }
    double getSampleRate(int, size_t) const override { return rate; }

    Names listAntennas(int, size_t) const override { return {"LOOP"}; }
    std::string getAntenna(int, size_t) const override { return "LOOP"; }
    Names listClockSources() const override { return {"internal", "external"}; }
    void setClockSource(const std::string &name) override { clockSource = name; }
    std::string getClockSource() const override { return clockSource; }
    Names listSensors() const override { return {"ref_locked"}; }
    std::string readSensor(const std::string &) const override { return fault == "unlocked" ? "false" : "true"; }
    bool hasHardwareTime(const std::string &what) const override { return what.empty(); }
    long long getHardwareTime(const std::string &) const override { Lock lock(mutex); return nanoseconds(now); }

    Stream *setupStream(int d, const std::string &format, const std::vector<size_t> &channels, const Kwargs &args) override {
        if (format != "CF32") throw std::runtime_error("only CF32");
        if (args.count("meta") && args.at("meta") == "meta" && fault == "untimed") fault = "";
        used[d] = channels;
        return (Stream *)&used[d];
    }

    int activateStream(Stream *stream, int flags, long long ns, size_t count) override {
        while (fault == "hang" && access(until.c_str(), F_OK) != 0) usleep(1000);
        Lock lock(mutex);
        if (direction(stream) == TX) return flags == 0 ? 0 : SOAPY_SDR_NOT_SUPPORTED;
        readFrom = flags & SOAPY_SDR_HAS_TIME ? ticks(ns) : now;
        if (readFrom < now) return SOAPY_SDR_TIME_ERROR;
        readAt = fault == "stale" ? readFrom - 4 * packet : readFrom;
        readEnd = count ? readFrom + count : INT64_MAX;
        listening = true;
        return 0;
    }

    int deactivateStream(Stream *stream, int flags, long long) override {
        Lock lock(mutex);
        if (direction(stream) == RX) listening = false;
        else sent[0].clear(), sent[1].clear();
        return flags == 0 ? 0 : SOAPY_SDR_NOT_SUPPORTED;
    }

    int writeStream(Stream *, const void *const *buffers, size_t count, int &flags, long long ns, long) override {
        bool timed = flags & SOAPY_SDR_HAS_TIME, last = flags & SOAPY_SDR_END_BURST;
        if (!timed && !last) usleep(1000);
        Lock lock(mutex);
        if (timed || !writing) {
            sent[0].clear(), sent[1].clear();
            writing = timed, endless = !timed && !last, sentAt = timed ? ticks(ns) : 0;
        }
        size_t taken = writing && count > packet ? packet : count;
        for (size_t i = 0; i < used[TX].size(); i++) {
            const Sample *samples = (const Sample *)buffers[i];
            sent[used[TX][i]].insert(sent[used[TX][i]].end(), samples, samples + taken);
        }
        if (writing && last && taken == count) {
            writing = false;
            event = sentAt < now || fault == "late" ? SOAPY_SDR_TIME_ERROR : 0;
        }
        flags = 0;
        return taken;
    }

    int readStreamStatus(Stream *, size_t &, int &, long long &, long) override {
        Lock lock(mutex);
        int result = event;
        event = SOAPY_SDR_TIMEOUT;
        return result;
    }

    int readStream(Stream *, void *const *buffers, size_t count, int &flags, long long &ns, long timeoutUs) override {
        if (!listening || readAt >= readEnd) return usleep(timeoutUs), SOAPY_SDR_TIMEOUT;
        Lock lock(mutex);
        if (readAt > readFrom && fault == "overflow") return SOAPY_SDR_OVERFLOW;
        if (readAt > readFrom && fault == "gap") readAt += 37, readEnd += 37;
        if (count > packet) count = packet;
        double path[2] = {amplitude(pathGain + gain[TX][0] - maxGain), amplitude(pathGain + gain[TX][1] - maxGain)};
        for (size_t i = 0; i < used[RX].size(); i++) {
            size_t m = used[RX][i];
            double scale = amplitude(automatic[m] ? maxGain : gain[RX][m]);
            for (size_t t = 0; t < count; t++) ((Sample *)buffers[i])[t] = received(m, readAt + t, path, scale);
        }
        flags = fault == "untimed" ? 0 : SOAPY_SDR_HAS_TIME;
        ns = nanoseconds(readAt);
        now = readAt += count;
        return count;
    }
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs &args) { return {args}; }
SoapySDR::Device *make(const SoapySDR::Kwargs &args) { return new Loopback(args); }
SoapySDR::Registry registration("hbtest_loopback", find, make, SOAPY_SDR_ABI_VERSION);

}  // namespace
