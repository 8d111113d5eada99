-- Hashes a block of 4,096 xorshift bytes N times with Jenkins's one-at-a-time hash, feeding each result back.
local band, bxor, lshift, rshift, tobit = bit.band, bit.bxor, bit.lshift, bit.rshift, bit.tobit

local function xorshift(x)
  x = bxor(x, lshift(x, 13))
  x = bxor(x, rshift(x, 17))
  return bxor(x, lshift(x, 5))
end

local function one_at_a_time(bytes, hash)
  for i = 1, #bytes do
    hash = tobit(hash + bytes[i])
    hash = tobit(hash + lshift(hash, 10))
    hash = bxor(hash, rshift(hash, 6))
  end
  hash = tobit(hash + lshift(hash, 3))
  hash = bxor(hash, rshift(hash, 11))
  return tobit(hash + lshift(hash, 15))
end

local function count_bits(word)
  local count = 0
  while word ~= 0 do
    word = band(word, word - 1)
    count = count + 1
  end
  return count
end

local rounds = tonumber(arg[1]) or 1500
local state = tobit(2463534242)
local block = {}
for i = 1, 4096 do
  state = xorshift(state)
  block[i] = band(state, 0xFF)
end

local hash, bits = 0, 0
for _ = 1, rounds do
  hash = one_at_a_time(block, hash)
  block[band(hash, 4095) + 1] = rshift(xorshift(hash), 24)
  bits = bits + count_bits(hash)
end
print(string.format("hash %s bits %d", bit.tohex(hash), bits))
