-- Runs N radix-2 Fourier transforms of 4,096 points, each on a new signal; prints the mean power and a peak.
local band, bor, bxor, rshift = bit.band, bit.bor, bit.bxor, bit.rshift

local function reorder(re, im, n)
  local j = 0
  for i = 1, n - 1 do
    local mask = rshift(n, 1)
    while band(j, mask) ~= 0 do
      j = bxor(j, mask)
      mask = rshift(mask, 1)
    end
    j = bor(j, mask)
    if i < j then
      re[i], re[j] = re[j], re[i]
      im[i], im[j] = im[j], im[i]
    end
  end
end

local function fft(re, im, cos, sin, n)
  reorder(re, im, n)
  local half, stride = 1, n
  while half < n do
    stride = rshift(stride, 1)
    for start = 0, n - 1, 2 * half do
      for k = 0, half - 1 do
        local low, high = start + k, start + k + half
        local wr, wi = cos[k * stride], sin[k * stride]
        local tr = wr * re[high] - wi * im[high]
        local ti = wr * im[high] + wi * re[high]
        re[high] = re[low] - tr
        im[high] = im[low] - ti
        re[low] = re[low] + tr
        im[low] = im[low] + ti
      end
    end
    half = half * 2
  end
end

local rounds = tonumber(arg[1]) or 65
local size = 4096
local cos, sin = {}, {}
for k = 0, size / 2 - 1 do
  cos[k] = math.cos(-2 * math.pi * k / size)
  sin[k] = math.sin(-2 * math.pi * k / size)
end

local re, im = {}, {}
local power, peak = 0, 0
for round = 1, rounds do
  for i = 0, size - 1 do
    re[i] = (i * round + 3) % 17 / 8 - 0.9
    im[i] = (i * 5 + round) % 11 / 4 - 1.2
  end
  fft(re, im, cos, sin, size)
  for i = 0, size - 1 do
    local square = re[i] * re[i] + im[i] * im[i]
    power = power + square
    if square > peak then peak = square end
  end
end
print(string.format("power %.6f peak %.6f probe %.6f", power / (rounds * size), math.sqrt(peak), re[241]))
