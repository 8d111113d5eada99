-- For wrk: every route in turn, with small inputs so that a million requests take minutes.
local paths = { "/hello", "/quote?months=24&paths=2", "/hello", "/quote?months=12&paths=1", "/hello", "/suggest?q=a" }
local turn = 0

function request()
  turn = turn % #paths + 1
  return wrk.format("GET", paths[turn])
end
