//! Writes a tree as source text, with no parenthesis or brace that the grammar does not need.

use super::dialect::{Dialect, Precedence};
use super::tree::{Annotation, BinaryOp, Declaration, Fixity, Kind, Node, Style};

pub(super) fn print(dialect: Dialect, program: &Node) -> String {
    let mut printer = Printer {
        dialect,
        text: String::new(),
        depth: 0,
    };
    printer.items(&program.children);
    printer.text.trim_start().to_owned() + "\n"
}

struct Printer {
    dialect: Dialect,
    text: String,
    depth: usize,
}

impl Printer {
    fn write(&mut self, text: &str) {
        self.text.push_str(text);
    }

    fn new_line(&mut self) {
        self.text.push('\n');
        self.text.extend(std::iter::repeat_n("    ", self.depth));
    }

    fn list<T>(&mut self, elements: &[T], mut print: impl FnMut(&mut Self, &T)) {
        for (index, element) in elements.iter().enumerate() {
            if index > 0 {
                self.write(", ");
            }
            print(self, element);
        }
    }

    fn block(&mut self, items: &[Node]) {
        self.write("{");
        self.depth += 1;
        self.items(items);
        self.depth -= 1;
        if !items.is_empty() {
            self.new_line();
        }
        self.write("}");
    }

    fn items(&mut self, items: &[Node]) {
        for (index, item) in items.iter().enumerate() {
            let previous = index.checked_sub(1).map(|index| &items[index]);
            let previous_end = self.text.len();
            if self.dialect == Dialect::Holymer && item.kind == Kind::Empty {
                self.write(if previous.is_some() { ";" } else { "" });
                continue;
            }
            self.separate(previous, item);
            let start = self.text.len();
            self.statement(item);
            if previous.is_some() {
                self.keep_apart(previous_end, start);
            }
        }
    }

    /// Writes what comes between two items.
    fn separate(&mut self, previous: Option<&Node>, item: &Node) {
        let style = previous.map_or(Style::Plain, |previous| previous.style);
        let wants_semicolon = matches!(style, Style::Semicolon | Style::SameLine);
        if self.dialect == Dialect::Holymer && wants_semicolon {
            self.write(";");
        }
        let is_long_function =
            |node: &Node| node.function_name().is_some() && node.children[0].kind == Kind::Block;
        if self.depth == 0 && (is_long_function(item) || previous.is_some_and(is_long_function)) {
            self.write("\n");
        }
        if style == Style::SameLine {
            self.write(" ");
        } else {
            self.new_line();
        }
        if let Style::Comment(comment) = item.style
            && comment.starts_with("//")
        {
            self.write(comment);
            self.new_line();
        }
    }

    /// Stops the item at `start` from reading as more of the one that ended at `previous_end`.
    fn keep_apart(&mut self, previous_end: usize, start: usize) {
        match (self.dialect, self.text[start..].chars().next()) {
            (Dialect::Holymer, Some('-')) if !self.text[previous_end..].starts_with(';') => {
                self.text.insert(previous_end, ';');
            }
            (Dialect::Rue, Some('(')) => self.enclose_names_before(start),
            _ => {}
        }
    }

    /// Rue has no separator, so a name that the `(` at `open` must not call goes in parentheses,
    /// and then so does a name before that one.
    fn enclose_names_before(&mut self, mut open: usize) {
        loop {
            let before = self.text[..open].trim_end();
            let is_in_word = |c: char| c.is_alphanumeric() || c == '_';
            let word = before.trim_end_matches(is_in_word).len()..before.len();
            if !before[word.clone()].starts_with(|c: char| !c.is_ascii_digit()) {
                return;
            }
            self.text.insert(word.end, ')');
            self.text.insert(word.start, '(');
            open = word.start;
        }
    }

    fn statement(&mut self, node: &Node) {
        match (&node.kind, node.children.as_slice()) {
            (Kind::Function(function, parameters), [body]) => {
                self.function(function, parameters, body)
            }
            _ if self.dialect.has_block_values() => self.expression(node),
            (Kind::Block, items) => self.block(items),
            (Kind::If, [condition, then, otherwise @ ..]) => {
                self.if_statement(condition, then, otherwise.first());
            }
            (Kind::While, [condition, body]) => {
                self.write("while ");
                self.parenthesised(condition);
                self.body(body);
            }
            (Kind::For, [start, condition, step, body]) => {
                self.write("for (");
                self.expression(start);
                for part in [condition, step] {
                    self.write(if part.kind == Kind::Empty { ";" } else { "; " });
                    self.expression(part);
                }
                self.write(")");
                self.body(body);
            }
            _ => {
                self.expression(node);
                self.write(";");
            }
        }
    }

    fn if_statement(&mut self, condition: &Node, then: &Node, otherwise: Option<&Node>) {
        self.write("if ");
        self.parenthesised(condition);
        let Some(otherwise) = otherwise else {
            return self.body(then);
        };
        let needs_braces = takes_else(then);
        if needs_braces {
            self.write(" ");
            self.block(std::slice::from_ref(then));
        } else {
            self.body(then);
        }
        if needs_braces || then.kind == Kind::Block {
            self.write(" ");
        } else {
            self.new_line();
        }
        self.write("else");
        if otherwise.kind == Kind::If {
            self.write(" ");
            self.statement(otherwise);
        } else {
            self.body(otherwise);
        }
    }

    fn body(&mut self, body: &Node) {
        if matches!(body.kind, Kind::If | Kind::While | Kind::For) {
            self.depth += 1;
            self.new_line();
            self.statement(body);
            self.depth -= 1;
        } else {
            self.write(" ");
            self.statement(body);
        }
    }

    fn function(&mut self, function: &Declaration, parameters: &[Declaration], body: &Node) {
        self.write(match self.dialect {
            Dialect::Reaver => "int ",
            Dialect::Holymer => "fun ",
            _ => "fn ",
        });
        self.write(function.name.as_str());
        self.write("(");
        self.list(parameters, Self::declaration);
        self.write(")");
        if self.dialect != Dialect::Reaver {
            self.annotation(": ", function, "");
        }
        self.write(match (self.dialect, &body.kind) {
            (Dialect::Holymer, _) => " = ",
            (_, Kind::Block) => " ",
            _ => " -> ",
        });
        self.statement(body);
    }

    fn declaration(&mut self, declaration: &Declaration) {
        if self.dialect.is_c_like() {
            self.annotation("", declaration, " ");
            self.write(declaration.name.as_str());
        } else {
            self.write(declaration.name.as_str());
            self.annotation(": ", declaration, "");
        }
    }

    fn annotation(&mut self, before: &str, declaration: &Declaration, after: &str) {
        if let Some(annotation) = &declaration.annotation {
            self.write(before);
            self.type_expression(annotation);
            self.write(after);
        }
    }

    fn type_expression(&mut self, annotation: &Annotation) {
        match annotation {
            Annotation::Primitive(ty) => {
                self.write(self.dialect.type_name(*ty).unwrap_or_default())
            }
            Annotation::Variable(name) => self.write(name.as_str()),
            Annotation::Function(parameters, result) => {
                self.write("(");
                self.list(parameters, Self::type_expression);
                self.write(") -> ");
                self.type_expression(result);
            }
        }
    }

    fn binding(&mut self, node: &Node) {
        if let Kind::Let(declaration) = &node.kind {
            self.declaration(declaration);
        }
        if let Some(value) = node.children.first() {
            self.write(" = ");
            self.expression(value);
        }
    }

    fn precedence(&self, node: &Node) -> Precedence {
        match node.kind {
            Kind::Binary(op) => self.dialect.precedence(op),
            Kind::Cast(_) => Precedence::Cast,
            Kind::Unary(_) | Kind::Step(_, Fixity::Prefix) => Precedence::Prefix,
            Kind::If if self.dialect == Dialect::Holymer => Precedence::Open,
            Kind::Assign(_) | Kind::LetIn | Kind::Lambda(_) | Kind::Return => Precedence::Open,
            _ if node.is_declaration() => Precedence::Open,
            _ => Precedence::Primary,
        }
    }

    fn parenthesised(&mut self, node: &Node) {
        self.write("(");
        self.expression(node);
        self.write(")");
    }

    fn enclose_if(&mut self, needed: bool, node: &Node) {
        if needed {
            self.parenthesised(node)
        } else {
            self.expression(node)
        }
    }

    fn operand(&mut self, node: &Node, loosest: Precedence) {
        self.enclose_if(self.precedence(node) < loosest, node);
    }

    fn arguments(&mut self, arguments: &[Node]) {
        self.write("(");
        self.list(arguments, Self::expression);
        self.write(")");
    }

    /// Writes an operator or keyword from the middle of `node`.
    fn infix(&mut self, node: &Node, word: &str) {
        if node.style == Style::BrokenLine {
            self.new_line();
            self.write("   ");
        }
        let suffix = if node.style == Style::LongOperator {
            "= "
        } else {
            " "
        };
        self.text.extend([" ", word, suffix]);
    }

    fn expression(&mut self, node: &Node) {
        if let Style::Comment(comment) = node.style
            && comment.starts_with("/*")
        {
            self.text.extend([comment, " "]);
        }
        match (&node.kind, node.children.as_slice()) {
            (Kind::Literal(literal), _) => self.write(&literal.spelling),
            (Kind::Variable(name), _) => self.write(name.as_str()),
            (Kind::Unary(op), [operand]) => self.prefix(op.symbol(), operand),
            (&Kind::Binary(op), [left, right]) => {
                let level = self.dialect.precedence(op);
                self.operand(left, level);
                self.infix(node, op.symbol());
                self.enclose_if(self.precedence(right) <= level, right);
            }
            (&Kind::Cast(target), [operand]) => {
                self.operand(operand, Precedence::Cast);
                self.text
                    .extend([" as ", self.dialect.type_name(target).unwrap_or_default()]);
            }
            (Kind::Assign(op), [target, value]) => {
                self.expression(target);
                self.text
                    .extend([" ", op.map_or("", BinaryOp::symbol), "= "]);
                self.expression(value);
            }
            (Kind::Step(op, Fixity::Prefix), [target]) => {
                self.prefix(&op.symbol().repeat(2), target)
            }
            (Kind::Step(op, Fixity::Postfix), [target]) => {
                self.expression(target);
                self.write(&op.symbol().repeat(2));
            }
            (Kind::Call(name), arguments) => {
                self.write(name.as_str());
                self.arguments(arguments);
            }
            (Kind::Apply, [callee, arguments @ ..]) => {
                self.operand(callee, Precedence::Primary);
                self.arguments(arguments);
            }
            (&Kind::Print(end), arguments) => {
                self.write(self.dialect.print_name(end).unwrap_or_default());
                self.arguments(arguments);
            }
            _ => self.keyword_form(node),
        }
    }

    fn prefix(&mut self, symbol: &str, operand: &Node) {
        self.write(symbol);
        let start = self.text.len();
        self.operand(operand, Precedence::Prefix);
        if matches!(symbol, "-" | "+") && self.text[start..].starts_with(symbol) {
            self.text.insert(start, ' ');
        }
    }

    fn keyword_form(&mut self, node: &Node) {
        match (&node.kind, node.children.as_slice()) {
            (Kind::Block, items) => self.block(items),
            (Kind::If | Kind::While, [condition, body, otherwise @ ..]) => {
                self.write(if node.kind == Kind::If {
                    "if "
                } else {
                    "while "
                });
                self.expression(condition);
                match self.dialect {
                    Dialect::Holymer => self.infix(node, "then"),
                    _ => self.write(" "),
                }
                self.enclose_if(!otherwise.is_empty() && takes_else(body), body);
                if let [otherwise] = otherwise {
                    self.infix(node, "else");
                    self.expression(otherwise);
                }
            }
            (Kind::Let(_), _) => {
                self.write(if self.dialect.is_c_like() { "" } else { "let " });
                self.binding(node);
            }
            (Kind::Lets, bindings) => {
                self.write("let ");
                self.list(bindings, Self::binding);
            }
            (Kind::LetIn, [bindings @ .., body]) => {
                self.write("let ");
                self.list(bindings, Self::binding);
                self.write(if node.style == Style::TrailingComma {
                    ","
                } else {
                    ""
                });
                self.infix(node, "in");
                self.expression(body);
            }
            (Kind::Lambda(parameters), [body]) => {
                self.write("\\");
                self.list(parameters, Self::declaration);
                self.write(" -> ");
                self.expression(body);
            }
            (Kind::Return, value) => {
                self.write(if value.is_empty() {
                    "return"
                } else {
                    "return "
                });
                self.list(value, Self::expression);
            }
            (Kind::Function(..), _) => self.statement(node),
            (Kind::Break, _) => self.write("break"),
            (Kind::Continue, _) => self.write("continue"),
            (Kind::Using(module), _) => self.text.extend(["using \"", module, "\""]),
            (Kind::Empty, _) => {}
            // An edit has put this where it cannot stand, so the text must not compile.
            _ => self.write("#"),
        }
    }
}

/// Whether an `else` written after `node` would join an `if` inside it.
fn takes_else(node: &Node) -> bool {
    match node.kind {
        Kind::If if node.children.len() == 2 => true,
        Kind::If | Kind::While | Kind::For | Kind::LetIn | Kind::Lambda(_) | Kind::Return => {
            node.children.last().is_some_and(takes_else)
        }
        _ => false,
    }
}
