-- Solves the 0/1 knapsack problem for N pseudo-random items and a capacity of 10,000; prints the best values.
local seed = 29

local function random_below(bound)
  seed = seed * 48271 % 2147483647
  return seed % bound
end

local function best_values(weights, values, capacity)
  local best = {}
  for room = 0, capacity do best[room] = 0 end
  for i = 1, #weights do
    local weight, value = weights[i], values[i]
    for room = capacity, weight, -1 do
      local with = best[room - weight] + value
      if with > best[room] then best[room] = with end
    end
  end
  return best
end

local n = tonumber(arg[1]) or 900
local capacity = 10000
local weights, values = {}, {}
for i = 1, n do
  weights[i] = 20 + random_below(400)
  values[i] = 1 + random_below(1000)
end

local best = best_values(weights, values, capacity)
print(string.format("full %d half %d", best[capacity], best[capacity / 2]))
