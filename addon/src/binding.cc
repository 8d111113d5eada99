// The JavaScript face of host.h: a class that passes buffers to an interpreter's thread and back.
#include <napi.h>

#include <cerrno>
#include <cstring>
#include <memory>
#include <string>
#include <vector>

#include "host.h"

namespace {

// How long END blocks and destructors get when Node ends without having closed the interpreter.
constexpr int kShutdownMs = 2000;

struct Link;

void Receive(Napi::Env env, Napi::Function listener, Link*, std::string* message) {
  const std::unique_ptr<std::string> owner(message);
  if (env == nullptr) return;
  // The plain C calls: a worker that is being terminated refuses them, which must not be fatal.
  napi_value buffer;
  if (napi_create_buffer_copy(env, message->size(), message->data(), nullptr, &buffer) != napi_ok) return;
  napi_call_function(env, buffer, listener, 1, &buffer, nullptr);
}

using Channel = Napi::TypedThreadSafeFunction<Link, std::string, Receive>;

// Outlives whichever goes first: the JavaScript object, or the environment that the channel belongs to.
struct Link {
  Host* host = nullptr;
  Channel channel;

  void Release() {
    if (host != nullptr) host_release(host, kShutdownMs);
    host = nullptr;
  }
};

void Deliver(void* link, const char* bytes, size_t length) {
  auto message = std::make_unique<std::string>(bytes, length);
  if (static_cast<Link*>(link)->channel.NonBlockingCall(message.get()) == napi_ok) message.release();
}

class Interpreter : public Napi::ObjectWrap<Interpreter> {
 public:
  static Napi::Function Define(Napi::Env env) {
    return DefineClass(env, "Interpreter",
                       {InstanceMethod<&Interpreter::Send>("send"), InstanceMethod<&Interpreter::Abort>("abort"),
                        InstanceMethod<&Interpreter::Signal>("signal"),
                        InstanceMethod<&Interpreter::KeepAlive>("keepAlive"),
                        InstanceMethod<&Interpreter::Release>("release")});
  }

  // new Interpreter(argv, listener)
  explicit Interpreter(const Napi::CallbackInfo& info) : ObjectWrap(info), link_(std::make_shared<Link>()) {
    const auto list = info[0].As<Napi::Array>();
    std::vector<std::string> words;
    std::vector<const char*> argv;
    for (uint32_t i = 0; i < list.Length(); i++) words.push_back(list.Get(i).As<Napi::String>());
    for (const auto& word : words) argv.push_back(word.c_str());

    link_->channel = Channel::New(info.Env(), info[1].As<Napi::Function>(), "perl-faster", 0, 1, link_.get(),
                                  [link = link_](Napi::Env, void*, Link*) { link->Release(); });
    link_->host = host_start(static_cast<int>(argv.size()), argv.data(), Deliver, link_.get());
    if (link_->host != nullptr) return;
    const std::string cause = std::strerror(errno);
    link_->channel.Release();
    throw Napi::Error::New(info.Env(), "Cannot start a thread for Perl: " + cause);
  }

 private:
  // send(buffer, length)
  void Send(const Napi::CallbackInfo& info) {
    const auto buffer = info[0].As<Napi::Buffer<char>>();
    const size_t length = info[1].As<Napi::Number>().Uint32Value();
    if (link_->host != nullptr && (length > buffer.Length() || !host_send(link_->host, buffer.Data(), length)))
      throw Napi::RangeError::New(info.Env(), "There is no memory for the message to Perl");
  }

  void Abort(const Napi::CallbackInfo& info) {
    if (link_->host != nullptr) host_abort(link_->host, info[0].As<Napi::Number>().Uint32Value());
  }

  void Signal(const Napi::CallbackInfo& info) {
    if (link_->host != nullptr) host_signal(link_->host, info[0].As<Napi::Number>().Int32Value());
  }

  void KeepAlive(const Napi::CallbackInfo& info) {
    if (link_->host == nullptr) return;
    if (info[0].As<Napi::Boolean>()) link_->channel.Ref(info.Env());
    else link_->channel.Unref(info.Env());
  }

  void Release(const Napi::CallbackInfo&) {
    if (link_->host == nullptr) return;
    link_->Release();
    link_->channel.Release();
  }

  const std::shared_ptr<Link> link_;
};

Napi::Object Init(Napi::Env env, Napi::Object exports) {
  exports.Set("Interpreter", Interpreter::Define(env));
  return exports;
}

}  // namespace

NODE_API_MODULE(perl_faster, Init)
