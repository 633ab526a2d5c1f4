local function compose(f, g) return function(x) return g(f(x)) end end
local function adder(n) return function(x) return x + n end end
local function scaler(n) return function(x) return x * n end end

local function chain(n, f)
    if n == 0 then return f end
    return chain(n - 1, compose(f, compose(scaler(0.5), adder(n))))
end

local function total(i, sum)
    if i == 0 then return sum end
    local f = chain(20, adder(i))
    return total(i - 1, sum + f(1) + f(2) + f(3) + f(4) + f(5) + f(6) + f(7) + f(8))
end

print(string.format("%.0f", total(40000, 0) * 1024 * 1024))
