local function distance(a, b)
    if a < b then return b - a else return a - b end
end

local function refine(x, guess, steps)
    local better = (guess + x / guess) / 2
    if distance(better, guess) < 0.000001 then return steps end
    return refine(x, better, steps + 1)
end

local function total(x, steps)
    if x == 0 then return steps end
    return total(x - 1, steps + refine(x, x, 0))
end

print(total(1000000.0, 0))
