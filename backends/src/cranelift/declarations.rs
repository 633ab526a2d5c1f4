//! The object under construction, with a symbol for each function, datum and runtime routine.

use cranelift_codegen::ir::{self, AbiParam, types};
use cranelift_codegen::isa::CallConv;
use cranelift_entity::{EntitySet, PrimaryMap};
use cranelift_module::{self as clif, DataDescription, Linkage, Module as _, ModuleError};
use cranelift_object::{ObjectBuilder, ObjectModule};
use rustc_hash::FxHashMap;
use tribunal_ir::{Builtin, Callee, Data, DataId, DataItem, FuncId, Module, Symbol, Type};

use super::{Cranelift, clif::PREFIX};
use crate::CompileError;
use crate::convention::{Convention, Conventions};
use crate::runtime::{INNER_MAIN, Routine, SYMBOL_PREFIX};
use crate::target::Target;

pub(super) fn clif_type(ty: Type) -> ir::Type {
    match ty {
        Type::I8 => types::I8,
        Type::I16 => types::I16,
        Type::I32 => types::I32,
        Type::I64 => types::I64,
        Type::F32 => types::F32,
        Type::F64 => types::F64,
    }
}

pub(super) fn signature(
    convention: Convention,
    params: &[Type],
    result: Option<Type>,
) -> ir::Signature {
    let param = |&ty: &Type| AbiParam::new(clif_type(ty));
    ir::Signature {
        params: params.iter().map(param).collect(),
        returns: result.iter().map(param).collect(),
        call_conv: match convention {
            Convention::SystemV => CallConv::SystemV,
            Convention::Tail => CallConv::Tail,
        },
    }
}

/// Whether a linker leaves addresses in `data` that are not little-endian, as the IR's memory is.
pub(super) fn needs_swapping(target: &Target, data: &Data) -> bool {
    target.is_big_endian && (data.items.iter()).any(|item| matches!(item, DataItem::Address(_)))
}

pub(super) struct Declarations {
    pub(super) object: ObjectModule,
    pub(super) target: &'static Target,
    /// The program's `main`, if the exported one is an [entry](super::translate::entry) before it.
    pub(super) inner_main: Option<clif::FuncId>,
    functions: PrimaryMap<FuncId, clif::FuncId>,
    /// The functions that came as CLIF, by their names without the prefix.
    clif_functions: FxHashMap<String, clif::FuncId>,
    /// The IR's functions that stand for those.
    stubs: EntitySet<FuncId>,
    data: PrimaryMap<DataId, clif::DataId>,
    routines: FxHashMap<Routine, clif::FuncId>,
}

impl From<ModuleError> for CompileError {
    fn from(error: ModuleError) -> Self {
        Self::new(error)
    }
}

impl Declarations {
    /// Declares everything, and defines the data.
    pub(super) fn new(backend: &Cranelift, module: &Module) -> Result<Self, CompileError> {
        Self::declare(backend, module, Conventions::new(module), |_| false)
    }

    pub(super) fn with_clif(
        backend: &Cranelift,
        driver: &Module,
        functions: &[ir::Function],
    ) -> Result<Self, CompileError> {
        let conventions = Conventions::new(driver);
        let mut this = Self::declare(backend, driver, conventions, |name| {
            name.starts_with(PREFIX)
        })?;
        let stubs = this.stubs.iter().map(|id| {
            let name = &driver.functions[id].name[PREFIX.len()..];
            (name, this.functions[id])
        });
        let mut stubs: FxHashMap<&str, clif::FuncId> = stubs.collect();
        for function in functions {
            let name = super::clif::name(function);
            if this.clif_functions.contains_key(&name) {
                return Err(CompileError::new(format!("`{name}` is defined twice")));
            }
            let symbol = [PREFIX, &name].concat();
            let id = match stubs.remove(name.as_str()) {
                Some(id) => id,
                None => {
                    (this.object).declare_function(&symbol, Linkage::Local, &function.signature)?
                }
            };
            this.clif_functions.insert(name, id);
        }
        match stubs.keys().min() {
            Some(name) => Err(CompileError::new(format!(
                "`{PREFIX}{name}` stands for a CLIF function that is not defined"
            ))),
            None => Ok(this),
        }
    }

    /// A function that `is_stub` gets its code from elsewhere.
    pub(super) fn declare(
        backend: &Cranelift,
        module: &Module,
        conventions: Conventions,
        is_stub: impl Fn(&str) -> bool,
    ) -> Result<Self, CompileError> {
        let libcall_name = cranelift_module::default_libcall_names();
        let libcall_symbol = move |libcall| format!("{SYMBOL_PREFIX}{}", libcall_name(libcall));
        let mut this = Self {
            object: ObjectModule::new(ObjectBuilder::new(
                backend.isa.clone(),
                "program",
                Box::new(libcall_symbol),
            )?),
            target: backend.target,
            inner_main: None,
            functions: PrimaryMap::new(),
            clif_functions: FxHashMap::default(),
            stubs: EntitySet::new(),
            data: PrimaryMap::new(),
            routines: FxHashMap::default(),
        };

        let swaps = (module.data.values()).any(|data| needs_swapping(backend.target, data));
        for (id, function) in &module.functions {
            let mut convention = conventions.of(Callee::Function(id));
            if is_stub(&function.name) {
                this.stubs.insert(id);
                convention = Convention::SystemV;
            }
            let signature = signature(
                convention,
                &function.signature.params,
                function.signature.result,
            );
            // Only on x86-64 do both conventions leave a result in the same register.
            let is_callable = convention == Convention::SystemV || backend.target.is_x86_64();
            let (name, linkage) = match function.name.as_str() {
                "main" if swaps || !is_callable => (INNER_MAIN, Linkage::Local),
                "main" => ("main", Linkage::Export),
                name => (name, Linkage::Local),
            };
            let declared = this.object.declare_function(name, linkage, &signature)?;
            this.functions.push(declared);
            if name == INNER_MAIN {
                this.inner_main = Some(declared);
            }
        }

        for &builtin in Builtin::ALL {
            let routine = Routine::Builtin(builtin);
            let signature = signature(Convention::SystemV, builtin.params(), builtin.result());
            let id =
                this.object
                    .declare_function(&routine.symbol(), Linkage::Import, &signature)?;
            this.routines.insert(routine, id);
        }

        for data in module.data.values() {
            let is_writable = needs_swapping(backend.target, data);
            let id = (this.object).declare_data(&data.name, Linkage::Local, is_writable, false)?;
            this.data.push(id);
        }
        for (id, data) in &module.data {
            this.object
                .define_data(this.data[id], &this.describe(data))?;
        }
        Ok(this)
    }

    fn describe(&self, data: &Data) -> DataDescription {
        let (bytes, addresses) = data.image();
        let mut description = DataDescription::new();
        description.define(bytes.into());
        description.set_align(8);
        for (offset, symbol) in addresses {
            match symbol {
                Symbol::Function(id) => {
                    let function = self
                        .object
                        .declare_func_in_data(self.functions[id], &mut description);
                    description.write_function_addr(offset as u32, function);
                }
                Symbol::Data(id) => {
                    let data = self
                        .object
                        .declare_data_in_data(self.data[id], &mut description);
                    description.write_data_addr(offset as u32, data, 0);
                }
            }
        }
        description
    }

    pub(super) fn function(&self, id: FuncId) -> clif::FuncId {
        self.functions[id]
    }

    pub(super) fn is_stub(&self, id: FuncId) -> bool {
        self.stubs.contains(id)
    }

    pub(super) fn clif_function(&self, name: &str) -> Option<clif::FuncId> {
        self.clif_functions.get(name).copied()
    }

    pub(super) fn routine(&self, routine: Routine) -> clif::FuncId {
        self.routines[&routine]
    }

    pub(super) fn signature(&self, id: clif::FuncId) -> ir::Signature {
        self.object
            .declarations()
            .get_function_decl(id)
            .signature
            .clone()
    }

    /// Makes `callee` known in `function`. `Module::declare_func_in_func` would, but it needs the
    /// module mutable, which threads that translate side by side cannot have.
    pub(super) fn import_function(
        &self,
        callee: clif::FuncId,
        function: &mut ir::Function,
    ) -> ir::FuncRef {
        let name =
            function.declare_imported_user_function(ir::UserExternalName::new(0, callee.as_u32()));
        let signature = function.import_signature(self.signature(callee));
        function.import_function(ir::ExtFuncData {
            name: ir::ExternalName::user(name),
            signature,
            colocated: true,
            patchable: false,
        })
    }

    pub(super) fn import_data(&self, id: DataId, function: &mut ir::Function) -> ir::GlobalValue {
        self.object.declare_data_in_func(self.data[id], function)
    }
}
