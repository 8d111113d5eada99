-- Groups 4,000 points of 4 dimensions into 12 clusters by N rounds of k-means, restarted every 20 rounds.
local seed = 67

local function random_below(bound)
  seed = seed * 48271 % 2147483647
  return seed % bound
end

local function squared_distance(p, q, dimensions)
  local sum = 0
  for d = 1, dimensions do
    local gap = p[d] - q[d]
    sum = sum + gap * gap
  end
  return sum
end

-- Moves each centre to the mean of the points nearest to it. Returns the squared error before the move.
local function improve(points, centres, dimensions)
  local clusters = #centres
  local counts, sums = {}, {}
  for c = 1, clusters do
    counts[c], sums[c] = 0, {}
    for d = 1, dimensions do sums[c][d] = 0 end
  end
  local total = 0
  for i = 1, #points do
    local point = points[i]
    local nearest, least = 1, squared_distance(point, centres[1], dimensions)
    for c = 2, clusters do
      local distance = squared_distance(point, centres[c], dimensions)
      if distance < least then nearest, least = c, distance end
    end
    total = total + least
    counts[nearest] = counts[nearest] + 1
    local sum = sums[nearest]
    for d = 1, dimensions do sum[d] = sum[d] + point[d] end
  end
  for c = 1, clusters do
    if counts[c] > 0 then
      for d = 1, dimensions do centres[c][d] = sums[c][d] / counts[c] end
    end
  end
  return total
end

local rounds = tonumber(arg[1]) or 22
local count, dimensions = 4000, 4
local points = {}
for i = 0, count - 1 do
  local point = {}
  for d = 0, dimensions - 1 do point[d + 1] = (i % 9) * (d + 2) % 7 + random_below(3000) / 1000 end
  points[i + 1] = point
end

local centres, best = {}, 0
for round = 0, rounds - 1 do
  if round % 20 == 0 then
    for c = 1, 12 do centres[c] = { unpack(points[random_below(count) + 1]) } end
  end
  local total = improve(points, centres, dimensions)
  if round == 0 or total < best then best = total end
end
print(string.format("error %.6f probe %.9f", best, centres[1][1]))
