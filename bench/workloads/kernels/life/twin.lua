-- Plays N generations of Conway's Life on a 128 x 128 torus; prints the last population and the sum of them all.
local seed = 41

local function random_below(bound)
  seed = seed * 48271 % 2147483647
  return seed % bound
end

local function next_generation(grid, next, side)
  local alive = 0
  for y = 1, side do
    local up, row, down, out = grid[(y - 2) % side + 1], grid[y], grid[y % side + 1], next[y]
    for x = 1, side do
      local left = x == 1 and side or x - 1
      local right = x == side and 1 or x + 1
      local neighbours = up[left] + up[x] + up[right] + row[left] + row[right] + down[left] + down[x] + down[right]
      local lives = (neighbours == 3 or (neighbours == 2 and row[x] == 1)) and 1 or 0
      out[x] = lives
      alive = alive + lives
    end
  end
  return alive
end

local generations = tonumber(arg[1]) or 130
local side = 128
local grid, next = {}, {}
for y = 1, side do
  grid[y], next[y] = {}, {}
  for x = 1, side do
    grid[y][x] = random_below(3) == 0 and 1 or 0
    next[y][x] = 0
  end
end

local alive, total = 0, 0
for _ = 1, generations do
  alive = next_generation(grid, next, side)
  total = total + alive
  grid, next = next, grid
end
print(string.format("alive %d total %d", alive, total))
